// SPDX-License-Identifier: GPL-3.0-or-later
// The block's life: its owner, its thread, its messages, and each start and stop.
#include "burst_block.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_double_mapped.h>
#include <gnuradio/buffer_reader.h>
#include <pybind11/stl.h>

namespace gr::friqir::runtime {
namespace {

constexpr size_t most_warnings = 16;
constexpr size_t most_posted_bytes = 1 << 27, bytes_of_a_message = 128;

io_signature::sptr signature(const std::vector<port>& ports, int optional)
{
    std::vector<int> sizes;
    for (const port& one : ports)
        sizes.push_back(one.item_size);
    const int count = sizes.size();
    return count ? io_signature::makev(count - optional, count, sizes)
                 : io_signature::make(0, 0, 0);
}

std::mutex rewiring;

void prefault(buffer& memory)
{
    const volatile char* first = memory.base();
    for (size_t at = 0; at < memory.bufsize() * memory.get_sizeof_item(); at += 4096)
        [[maybe_unused]]
        const char touched = first[at];
}

//! Gives a buffer's writer and readers a larger one. No block works until all have started.
void enlarge(const buffer_sptr& old, long items)
{
    if (old->bufsize() >= items || !std::dynamic_pointer_cast<buffer_double_mapped>(old))
        return;
    const block_detail_sptr writer = old->link()->detail();
    const buffer_sptr larger = make_buffer(items, old->get_sizeof_item(), 1, 1, old->link());
    std::vector<block_sptr> readers;
    for (size_t i = 0; i < old->nreaders(); i++)
        readers.push_back(old->reader(i)->link());
    for (int i = 0; i < writer->noutputs(); i++)
        if (writer->output(i) == old)
            writer->set_output(i, larger);
    for (const block_sptr& reader : readers)
        for (int i = 0; i < reader->detail()->ninputs(); i++)
            if (const auto input = reader->detail()->input(i); input && input->buffer() == old)
                reader->detail()->set_input(
                    i,
                    buffer_add_reader(
                        larger, reader->history() - 1, reader, input->sample_delay()));
}

} // namespace

burst_block::burst_block(const std::string& name, const settings& chosen)
    : block(name, signature(chosen.inputs, 0), signature(chosen.outputs, chosen.optional_outputs)),
      d_chosen(chosen)
{
    set_tag_propagation_policy(TPP_CUSTOM);
    for (size_t i = 0; i < chosen.outputs.size(); i++)
        set_min_output_buffer(i, chosen.outputs[i].buffer);
    // The news that a source of messages has ended can overtake its last ones.
    set_msg_handler(pmt::intern("system"), [this](const pmt::pmt_t& news) {
        deliver_all();
        if (d_framers.empty() && !outlets.empty()) // the scheduler would end it at its next pause
            in_python([this] { d_owner.attr("finish")(); });
        else
            guarded([&] { system_handler(news); });
    });
}

gr::block_sptr burst_block::share(py::handle owner)
{
    d_unowned.reset();
    if (const auto shared = weak_from_this().lock())
        return std::static_pointer_cast<block>(shared);
    d_owner = owner.inc_ref();
    return gr::block_sptr(this, [this, owner](block*) {
        when_python_allows([this, owner] {
            // GNU Radio never cancels a subscription to messages, and needs a pointer to post.
            if (weak_from_this().expired())
                d_unowned.reset(static_cast<block*>(this), [](block*) {});
            owner.dec_ref();
        });
    });
}

void burst_block::listen(const pmt::pmt_t& port_id)
{
    message_port_register_in(port_id);
    set_msg_handler(port_id,
                    [this, port_id](const pmt::pmt_t& first) { deliver(port_id, { first }); });
    d_message_ports.push_back(port_id);
}

//! GNU Radio lets the queue of a port that has a handler grow without bound.
void burst_block::post(pmt::pmt_t port_id, pmt::pmt_t message)
{
    if (pmt::is_pair(message) && pmt::is_u8vector(pmt::cdr(message))) {
        if (d_posted_bytes > most_posted_bytes) {
            refused++;
            return warn_once("dropped a PDU, as 128 MiB of messages wait");
        }
        d_posted_bytes += pmt::length(pmt::cdr(message)) + bytes_of_a_message;
    }
    block::post(port_id, message);
}

void burst_block::warn_once(const std::string& message)
{
    const std::lock_guard lock(d_warning);
    if (d_warned.size() < most_warnings && d_warned.insert(message).second)
        d_logger->warn("{:s} (further cases are only counted)", message);
}

bool burst_block::check_topology(int, int noutputs)
{
    if (detail() && detail()->noutputs() != noutputs)
        set_detail(nullptr); // or an unlock would find no buffer for an output that is new
    // Called just before the buffers are made. Each gets twice its readers' decimation, which holds
    // for all inputs alike. So the smallest wish is made here, and start() sees to the others.
    long least = INT_MAX;
    for (const port& input : d_chosen.inputs)
        least = std::min(least, input.buffer);
    set_relative_rate(1, least / 2 + 1);
    return true;
}

bool burst_block::start()
{
    set_relative_rate(1, 1);
    if (d_python)
        d_python->finish();
    if (!d_restart_warning.empty())
        warn_once(std::exchange(d_restart_warning, ""));

    // A restart, or an unlock, empties the buffers and counts from 0 again.
    d_framers.clear();
    std::unique_lock turn(rewiring);
    for (const port& input : d_chosen.inputs) {
        enlarge(detail()->input(d_framers.size())->buffer(), input.buffer);
        if (input.is_prefaulted)
            prefault(*detail()->input(d_framers.size())->buffer());
        d_framers.emplace_back(input);
    }
    outlets.assign(detail()->noutputs(), {});
    for (size_t i = 0; i < outlets.size(); i++)
        if (d_chosen.outputs[i].is_prefaulted)
            prefault(*detail()->output(i));
    d_retune.clear();
    d_untagged = pause_ms = d_wanted_end = 0;
    d_is_done = d_is_cut_loose = false;
    // Waiting for room for a whole burst keeps another from waiting here, and saves a copy.
    // The scheduler waits for as many items on every output, so their bursts must be alike.
    bool waits = !outlets.empty();
    for (size_t i = 0; i < outlets.size(); i++) {
        const port& output = d_chosen.outputs[i];
        waits &= output.is_framed && output.items == d_chosen.outputs[0].items &&
                 output.items <= detail()->output(i)->bufsize() / 2;
    }
    set_min_noutput_items(waits ? d_chosen.outputs[0].items : 1);
    turn.unlock();

    d_python.emplace(
        [this, alive = shared_from_this()] { guarded([&] { d_owner.attr("stop")(); }); });
    in_python([this] {
        gr::thread::set_thread_name(gr::thread::get_current_thread_id(), "py:" + name());
        if (!processor_affinity().empty())
            gr::thread::thread_bind_to_processor(processor_affinity());
        d_owner.attr("start")();
    });
    return true;
}

bool burst_block::stop()
{
    if (!d_framers.empty() && !d_is_cut_loose) {
        const input_window rest = window_of(0);
        framer& first = d_framers[0];
        if (d_chosen.inputs[0].is_framed) {
            lost += first.is_within_a_burst();
            count_dropped(first.unseen_bursts(rest) + first.ready.has_value(),
                          first.is_within_a_burst());
            if (first.cursor && !first.is_tagged() && !rest.has_ended)
                d_restart_warning = "a stream with no burst_start tags was stopped or locked: its "
                                    "bursts are misplaced unless its source starts again";
        } else if (outlets.empty() && !d_is_done) {
            take(all_windows(), INT_MAX); // a radio's samples do not come again
        }
    }
    if (d_framers.empty() && outlets.empty())
        deliver_all();
    else if (d_framers.empty() && !d_is_done && d_chosen.outputs[0].is_framed)
        count_dropped(unread_bursts());
    d_python->finish();
    // GNU Radio notes each buffer's size as a maximum, and then ignores the minimum on restart.
    set_max_output_buffer(-1);
    return true;
}

void burst_block::count_dropped(long bursts, bool has_cut_one)
{
    dropped += bursts;
    if (bursts || has_cut_one)
        d_restart_warning = "a stop or a lock dropped the bursts that were under way";
}

void burst_block::deliver(const pmt::pmt_t& port_id, std::vector<pmt::pmt_t> messages)
{
    d_posted_bytes = 0;
    while (pmt::pmt_t next = delete_head_nowait(port_id))
        messages.push_back(std::move(next));
    if (messages.empty())
        return;
    pause_ms = 0;
    in_python([this, port_id, messages = std::move(messages)] {
        d_owner.attr("receive")(pmt::symbol_to_string(port_id), messages);
    });
}

void burst_block::deliver_all()
{
    for (const pmt::pmt_t& port_id : d_message_ports)
        deliver(port_id, {});
}

void burst_block::in_python(std::function<void()> call)
{
    if (!d_python->run([this, call = std::move(call)] { guarded(call); }))
        d_is_done = d_is_cut_loose = true;
}

void burst_block::guarded(const std::function<void()>& call)
{
    try {
        call();
    } catch (const std::exception& error) {
        d_logger->error("stopping after an internal error: {:s}", error.what());
        d_is_done = true;
    }
}

} // namespace gr::friqir::runtime
