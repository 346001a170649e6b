// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "framer.h"
#include "outlet.h"
#include "python_thread.h"
#include <gnuradio/block.h>

#include <chrono>
#include <mutex>
#include <set>

namespace gr::friqir::runtime {

/*!
 * The block under every block of gr-friqir. It sizes buffers, gathers a burst from each input,
 * pairs them by number, and hands them to its Python owner on a thread of its own. Inputs that are
 * not framed are read in step, item by item.
 *
 * The owner is a `blocks.runtime.Block`, which explains the settings and what is called when.
 */
class burst_block : public gr::block
{
public:
    struct settings {
        std::vector<port> inputs, outputs;
        int optional_outputs;
        long batch;
        bool keeps_gaps;
    };

    burst_block(const std::string& name, const settings& chosen);

    /*!
     * The pointer for a flowgraph. The Python object owns this block, and the pointer owns the
     * Python object, so both last while either a script or a flowgraph has them, and no longer.
     */
    gr::block_sptr share(py::handle owner);

    void listen(const pmt::pmt_t& port_id);
    void warn_once(const std::string& message);

    //! For Python's use within a call. There is an outlet for each output that is connected.
    std::vector<outlet> outlets;

    std::atomic<long> lost{ 0 };    //!< bursts that were cut off, or had no partner or no tag
    std::atomic<long> dropped{ 0 }; //!< bursts that were still waiting when a run ended
    std::atomic<long> refused{ 0 }; //!< PDUs that found the message queues full

    //! Set by a source within a call: when to call it again, unless a message comes first.
    long pause_ms = 0;

    void post(pmt::pmt_t port_id, pmt::pmt_t message) override;
    bool check_topology(int ninputs, int noutputs) override;
    bool start() override;
    bool stop() override;
    void forecast(int, gr_vector_int&) override;
    int
    general_work(int, gr_vector_int&, gr_vector_const_void_star&, gr_vector_void_star&) override;

private:
    using clock = std::chrono::steady_clock;
    using batch = std::vector<std::vector<piece>>;

    input_window window_of(size_t input);
    std::vector<input_window> all_windows();
    void let_pieces_pile_up();
    bool awaits_wanted_items();
    long unread_items();
    long unread_bursts();
    bool is_ahead_of_its_readers();
    void count_dropped(long bursts, bool has_cut_one = false);

    void take(const std::vector<input_window>& windows, long most_items);
    batch gather_in_step(const std::vector<input_window>& windows, long most_items);
    batch gather(const std::vector<input_window>& windows, long most_items);
    void pass_over(const piece& part);
    bool drop_unpaired(const std::vector<input_window>& windows, bool an_input_has_ended);
    void work_on(batch pieces);
    void deliver(const pmt::pmt_t& port_id, std::vector<pmt::pmt_t> messages);
    void deliver_all();

    //! Calls the owner. An exception is logged, and ends the block.
    void in_python(std::function<void()> call);
    void guarded(const std::function<void()>& call);

    const settings d_chosen;
    py::handle d_owner;
    gr::block_sptr d_unowned;
    std::optional<python_thread> d_python;
    std::vector<pmt::pmt_t> d_message_ports;
    std::atomic<size_t> d_posted_bytes{ 0 }; //!< since messages were last delivered
    std::mutex d_warning;
    std::set<std::string> d_warned;

    std::vector<framer> d_framers;
    std::vector<tag_t> d_retune;
    uint64_t d_seen_end = 0, d_wanted_end = 0, d_awaited_end = 0;
    clock::time_point d_last_burst, d_last_arrival;
    std::atomic<bool> d_is_done{ false };
    bool d_is_cut_loose = false; //!< Python may still be at work, and nothing may be touched
    long d_untagged = 0;
    std::string d_restart_warning;
};

} // namespace gr::friqir::runtime
