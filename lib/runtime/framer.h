// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "piece.h"
#include <gnuradio/buffer.h>

#include <optional>

namespace gr::friqir::runtime {

//! What waits in an input's buffer.
struct input_window {
    const char* data;
    uint64_t first, end;
    bool has_ended; //!< nothing will follow
    buffer_sptr memory;
    std::vector<tag_t> tags;
};

/*!
 * Cuts a stream into bursts and gaps, whatever chunks the scheduler hands over.
 *
 * Until the first burst tag, bursts follow each other from item 0. After it, each has one. A tag
 * within a burst cuts that burst off, unless it repeats the burst's own, as Add and File Meta
 * Source make it do. Items between tagged bursts are a gap.
 *
 * A burst stays in the scheduler's buffer if that holds two. Otherwise it is copied out, as its
 * writer may need half of the buffer to go on.
 */
class framer
{
public:
    explicit framer(const port& input) : d_port(input), d_length(input.items) {}

    //! The next piece, if the window completes it. An unframed port gives all, up to `most` items.
    std::optional<piece> next(const input_window& in, long most);

    //! A whole burst that waits for its partners. Its items stay valid while it is here.
    std::optional<piece> ready;

    //! The first item that has not been looked at, and the first that is still needed.
    uint64_t cursor = 0;
    uint64_t needed_from() const;

    //! How far the window must reach for next() to get on.
    uint64_t wanted_end() const;

    bool lacks_a_burst() const { return !ready; }
    bool is_copying() const { return d_is_copying; }
    bool is_within_a_burst() const { return d_open.has_value(); }
    bool is_tagged() const { return d_marks > 0; }

    /*!
     * Bursts that went by as a gap, for want of a tag. Until the next tag tells, a gap is taken to
     * hold bursts if it is not silent and the stream has had no pauses.
     */
    long untagged_bursts() const { return d_untagged + suspected(); }
    bool has_passed(uint64_t number) const
    {
        return suspected() && d_number + suspected() >= number;
    }

    //! The bursts in the window that have not been begun.
    long unseen_bursts(const input_window& in) const;

private:
    bool is_gapless() const { return d_marks > 1 && !d_has_paused; }
    long sounding_bursts() const { return (d_sound_end + d_port.symbol - d_burst_end) / d_length; }
    long suspected() const { return is_gapless() ? sounding_bursts() : 0; }

    const tag_t* next_mark(const input_window& in) const;
    void count_up_to(const tag_t& mark);
    void begin(const input_window& in, const tag_t* mark);
    void extend(piece& part, const input_window& in, uint64_t until);
    piece gap(const input_window& in, uint64_t until);
    piece close(piece::kind what);

    const port& d_port;
    long d_length;
    std::shared_ptr<std::vector<char>> d_store;
    std::optional<piece> d_open;
    bool d_is_copying = false, d_open_is_marked = false, d_has_paused = false;
    long d_marks = 0, d_untagged = 0;
    uint64_t d_number = -1, d_burst_end = 0, d_sound_end = 0;
};

} // namespace gr::friqir::runtime
