// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/equalizer/joint.h>
#include <gnuradio/friqir/equalizer/phase_track.h>
#include <gnuradio/friqir/ofdm/data_symbols.h>

namespace gr::friqir {

/*!
 * LMMSE estimates of a burst's data symbols, through a channel of which only the phase changes.
 *
 * They are made as they are read, a segment of the burst at a time, so that its grid never leaves
 * the cache. Each segment's phase is followed by itself.
 */
class steady_symbols : public data_symbols
{
public:
    //! All that it refers to must last, but for the channel's arrays.
    struct inputs {
        const burst_layout& layout;
        const capture& burst;
        channel_model channel;
        const phase_track& track; //!< as long as a segment
        double variance;          //!< this and `steady` go to phase_track::follow()
        bool steady;
        cfloat* grid; //!< room for the rows of a segment
    };

    static std::unique_ptr<steady_symbols> make(const inputs& given);

    //! For each data symbol: how its pilots fit, and what took its phase off. Unread segments are
    //! demodulated for it.
    virtual std::pair<row_gains, std::vector<cfloat>> seen() = 0;

    //! [symbol][pilot]: the error of the channel at those symbols' pilots that their own gain does
    //! not explain, at the channel's phase, and scaled to the same power in every symbol.
    virtual std::vector<cfloat> pilot_errors(const symbol_list& symbols) = 0;
};

} // namespace gr::friqir
