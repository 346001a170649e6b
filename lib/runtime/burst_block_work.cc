// SPDX-License-Identifier: GPL-3.0-or-later
// The block's streams: when it is called, and what it then gathers and hands on.
#include "burst_block.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>
#include <pybind11/stl.h>

#include <thread>

namespace gr::friqir::runtime {
namespace {

using seconds = std::chrono::duration<double>;

constexpr long stock_buffer_bytes = 1 << 16, idle_timer_ms = 250;
constexpr int most_pauses = 4;
constexpr std::chrono::microseconds pause{ 500 };
constexpr std::chrono::milliseconds patience{ 4 };

template <typename Things, typename Test>
bool any_of(const Things& things, Test test)
{
    return std::any_of(things.begin(), things.end(), std::mem_fn(test));
}

long room_in(buffer& output)
{
    const gr::thread::scoped_lock lock(*output.mutex());
    return output.space_available();
}

//! The items that wait, and whether they are the last.
std::pair<long, bool> state_of(buffer_reader& input)
{
    const gr::thread::scoped_lock lock(*input.mutex());
    return { input.items_available(), input.done() };
}

} // namespace

input_window burst_block::window_of(size_t input)
{
    buffer_reader& reader = *detail()->input(input);
    const auto [available, has_ended] = state_of(reader);
    const uint64_t first = nitems_read(input);
    const auto* data = static_cast<const char*>(reader.read_pointer());
    input_window in{ data, first, first + available, has_ended, reader.buffer(), {} };
    get_tags_in_range(in.tags, input, d_framers[input].cursor, in.end);
    return in;
}

std::vector<input_window> burst_block::all_windows()
{
    std::vector<input_window> windows;
    for (size_t i = 0; i < d_framers.size() && !d_is_cut_loose; i++)
        windows.push_back(window_of(i));
    return windows;
}

//! Each piece that trickles in wakes this thread, and a hundred of them cost as much as a map.
void burst_block::let_pieces_pile_up()
{
    const port& own = d_chosen.inputs[0];
    const long wanted = own.is_framed ? d_framers[0].wanted_end() - nitems_read(0)
                                      : std::min(own.items, own.buffer / 2);
    for (int pauses = 0; pauses < most_pauses; pauses++) {
        const auto [available, has_ended] = state_of(*detail()->input(0));
        const uint64_t end = nitems_read(0) + available;
        const bool is_growing = std::exchange(d_seen_end, end) != end && available > 1;
        if (has_ended || !is_growing || (wanted - available) * own.item_size <= stock_buffer_bytes)
            return;
        std::this_thread::sleep_for(pause);
    }
}

//! Only while the stream flows, as its source may be waiting for this block to read.
bool burst_block::awaits_wanted_items()
{
    const auto [available, has_ended] = state_of(*detail()->input(0));
    const uint64_t end = nitems_read(0) + available;
    const long arrived = end - std::exchange(d_awaited_end, end), lacking = d_wanted_end - end;
    const auto now = clock::now();
    const seconds took = now - d_last_arrival;
    if (arrived)
        d_last_arrival = now;
    const bool waits = !has_ended && lacking > 0 && now - d_last_arrival < patience;
    // No piece wakes a thread that sleeps, so it does for half of the time that the rest will take.
    if (waits && 0 < arrived && arrived < lacking)
        std::this_thread::sleep_for(std::min<seconds>(took * lacking / arrived / 2, patience));
    set_blkd_input_timer_value(waits ? patience.count() : idle_timer_ms);
    return waits;
}

void burst_block::forecast(int, gr_vector_int& required)
{
    bool can_work = d_is_done || any_of(outlets, &outlet::has_backlog);
    if (!can_work && d_wanted_end && awaits_wanted_items()) {
        required[0] = d_wanted_end - nitems_read(0);
        return;
    }
    if (!can_work && !d_framers[0].ready)
        let_pieces_pile_up();
    // The scheduler would wait for all that is required. For bursts, one input's progress is
    // enough.
    size_t lacking = d_chosen.inputs[0].is_framed ? 1 : required.size();
    for (size_t i = 0; i < required.size() && !can_work; i++) {
        const auto [available, has_ended] = state_of(*detail()->input(i));
        required[i] = d_framers[i].ready ? 0 : d_framers[i].wanted_end() - nitems_read(i);
        can_work = required[i] && (available >= required[i] ? --lacking == 0 : has_ended);
    }
    if (can_work)
        std::fill(required.begin(), required.end(), 0);
}

long burst_block::unread_items()
{
    return detail()->output(0)->bufsize() - 1 - room_in(*detail()->output(0));
}

//! Of a source, whose silence between bursts has no tags.
long burst_block::unread_bursts()
{
    const long unread = unread_items() - outlets[0].untagged, length = d_chosen.outputs[0].items;
    return (std::max(unread, 0L) + length - 1) / length;
}

/*!
 * A source lets two bursts wait, however large its readers have made the buffer, unless one of them
 * needs more or the user has asked for more. No event tells that there is room again, so the
 * scheduler's timer does.
 */
bool burst_block::is_ahead_of_its_readers()
{
    const port& own = d_chosen.outputs[0];
    buffer& output = *detail()->output(0);
    const long asked = std::max(min_output_buffer(0), stock_buffer_bytes / own.item_size);
    long allowed = std::max(asked / own.items - 1, 1L) * own.items;
    for (size_t i = 0; i < output.nreaders(); i++) {
        const gr::block_sptr reader = output.reader(i)->link();
        const double need = reader->output_multiple() / reader->relative_rate() + reader->history();
        allowed = std::max(allowed, std::lround(2 * need));
    }
    const bool is_ahead = own.is_framed && unread_items() > allowed;
    if (is_ahead && output.done())
        d_is_done = true; // as the scheduler ends a block that waits for a reader that has ended
    if (!is_ahead)
        d_last_burst = clock::now();
    const long eighth_of_the_wait = (clock::now() - d_last_burst) / std::chrono::milliseconds(8);
    set_blkd_input_timer_value(is_ahead ? std::clamp(eighth_of_the_wait, 1L, idle_timer_ms)
                                        : idle_timer_ms);
    return is_ahead;
}

int burst_block::general_work(int noutput_items,
                              gr_vector_int&,
                              gr_vector_const_void_star&,
                              gr_vector_void_star& output_items)
{
    const std::vector<input_window> windows = all_windows();
    deliver_all(); // after the look at the inputs: what was announced before these items is here
    if (d_is_cut_loose)
        return WORK_DONE;

    // The scheduler offers every output the least room of any, which for samples is too little.
    bool has_backlog = false;
    for (size_t i = 0; i < outlets.size(); i++) {
        const buffer_sptr output = detail()->output(i);
        const long room = std::min<long>(room_in(*output), max_noutput_items());
        outlets[i].open(
            { &d_chosen.outputs[i], static_cast<char*>(output_items[i]), room, output });
        has_backlog |= outlets[i].has_backlog() || outlets[i].written;
    }

    const long most_items = outlets.empty()       ? INT_MAX
                            : outlets.size() == 1 ? noutput_items
                                                  : outlets[0].room().count;
    if (!has_backlog && !d_is_done && !windows.empty())
        take(windows, most_items);
    else if (!has_backlog && !d_is_done && !is_ahead_of_its_readers() && !pause_ms)
        work_on({ {} });
    if (d_is_cut_loose)
        return WORK_DONE;

    // The scheduler ends a sink unasked once any input is empty, so one item is left until the end.
    const bool needs_last_call =
        outlets.empty() && !d_is_done && (windows.size() > 1 || pmt::length(message_ports_out()));
    for (size_t i = 0; i < windows.size(); i++)
        consume(i,
                std::max<long>(d_framers[i].needed_from() - windows[i].first - needs_last_call, 0));
    bool has_written = false;
    for (size_t i = 0; i < outlets.size(); i++) {
        for (const tag_t& tag : std::exchange(outlets[i].tags, {}))
            add_item_tag(i, tag);
        produce(i, outlets[i].written);
        has_written |= outlets[i].written > 0;
    }
    if (pause_ms && !has_written) // the scheduler waits only after a call that gives nothing
        set_blkd_input_timer_value(std::min(std::exchange(pause_ms, 0), idle_timer_ms));
    return d_is_done && !has_written ? WORK_DONE : WORK_CALLED_PRODUCE;
}

void burst_block::take(const std::vector<input_window>& windows, long most_items)
{
    batch pieces = d_chosen.inputs[0].is_framed ? gather(windows, most_items)
                                                : gather_in_step(windows, most_items);
    if (!pieces.empty())
        return work_on(std::move(pieces));
    for (size_t i = 0; i < windows.size() && !d_is_done; i++)
        if (windows[i].has_ended && !d_framers[i].ready && d_framers[i].cursor == windows[i].end) {
            drop_unpaired(windows, true);
            in_python([this] { d_owner.attr("finish")(); });
            d_is_done = true;
        }
}

//! Of inputs that are not framed: the items that all of them have.
burst_block::batch burst_block::gather_in_step(const std::vector<input_window>& windows,
                                               long most_items)
{
    for (size_t i = 0; i < windows.size(); i++)
        most_items = std::min<long>(most_items, windows[i].end - d_framers[i].cursor);
    if (most_items <= 0)
        return {};
    batch pieces(1);
    for (size_t i = 0; i < windows.size(); i++)
        pieces[0].push_back(*d_framers[i].next(windows[i], most_items));
    return pieces;
}

//! As many sets of partners as lie whole in the buffers and fit the output, up to the batch size.
burst_block::batch burst_block::gather(const std::vector<input_window>& windows, long most_items)
{
    const long fitting =
        outlets.empty() ? d_chosen.batch : outlets[0].room().count / d_chosen.outputs[0].items;
    batch pieces;
    while (long(pieces.size()) < std::clamp(fitting, 1L, d_chosen.batch)) {
        for (size_t i = 0; i < windows.size(); i++) {
            framer& input = d_framers[i];
            while (auto part = input.ready ? std::nullopt : input.next(windows[i], most_items)) {
                if (d_chosen.keeps_gaps) {
                    lost += part->what == piece::kind::cut_off;
                    return { { std::move(*part) } };
                }
                if (part->what == piece::kind::whole)
                    input.ready = std::move(part);
                else if (i == 0)
                    pass_over(*part);
            }
        }
        const long untagged = d_framers[0].untagged_bursts();
        if (untagged > d_untagged)
            warn_once("skipped items with no burst_start tag: did a block upstream lose it?");
        lost += untagged - std::exchange(d_untagged, untagged);
        if (drop_unpaired(windows, false))
            continue;
        if (any_of(d_framers, &framer::lacks_a_burst))
            break;

        std::vector<piece>& partners = pieces.emplace_back();
        for (framer& input : d_framers)
            partners.push_back(*std::exchange(input.ready, std::nullopt));
        for (tag_t& tag : std::exchange(d_retune, {})) {
            tag.offset = partners[0].start;
            partners[0].tags.insert(partners[0].tags.begin(), tag);
        }
        if (any_of(d_framers, &framer::is_copying))
            break;
    }
    return pieces;
}

//! A retune in what is passed over moves to the next burst.
void burst_block::pass_over(const piece& part)
{
    for (const tag_t& tag : part.tags)
        if (pmt::symbol_to_string(tag.key) == "rx_freq")
            d_retune = { tag };
    if (part.what == piece::kind::gap)
        return;
    lost++;
    warn_once(part.what == piece::kind::whole ? "a burst has no partner on the other input"
                                              : "a burst was cut off");
}

//! Drops the bursts that can get no partner any more. Returns whether there were any.
bool burst_block::drop_unpaired(const std::vector<input_window>& windows, bool an_input_has_ended)
{
    uint64_t newest = an_input_has_ended ? UINT64_MAX : 0;
    if (!any_of(d_framers, &framer::lacks_a_burst))
        for (const framer& input : d_framers)
            newest = std::max(newest, input.ready->number);
    bool has_dropped = false;
    for (size_t i = 0; i < windows.size(); i++) {
        framer& input = d_framers[i];
        if (!input.ready)
            continue;
        // Waiting for partners that lost their tags would fill the buffer, and stop the source.
        const uint64_t number = input.ready->number;
        const long patience = windows[i].memory->bufsize() / input.ready->items.count / 2;
        if (number >= newest && !d_framers[0].has_passed(number + patience))
            continue;
        if (i == 0)
            pass_over(*input.ready);
        input.ready.reset();
        has_dropped = true;
    }
    return has_dropped;
}

void burst_block::work_on(batch pieces)
{
    in_python([this, pieces = std::move(pieces)] {
        const py::list given = py::cast(pieces);
        if (d_owner.attr("work")(given).is(py::bool_(false)))
            d_is_done = true;
        if (!d_framers.empty() && !d_chosen.inputs[0].is_framed) {
            const auto taken = given[0].cast<py::list>()[0].cast<piece>();
            const uint64_t& cursor = d_framers[0].cursor;
            const uint64_t wanted_end = cursor + std::max(taken.wanted, 0L);
            for (framer& input : d_framers)
                input.cursor -= std::clamp(taken.unread, 0L, taken.items.count);
            const long room = detail()->input(0)->buffer()->bufsize() / 2;
            d_wanted_end = taken.wanted > 0 ? std::min(wanted_end, cursor + room) : 0;
        }
    });
}

} // namespace gr::friqir::runtime
