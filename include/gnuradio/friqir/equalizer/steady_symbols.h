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
    //! The arguments of phase_track::follow(). The track's size is that of a segment.
    struct phase_rule {
        const phase_track& track;
        double variance;
        bool steady;
    };

    //! All but `rows` have an entry for each symbol after the preamble.
    struct buffers {
        cfloat* rows;      //!< [symbol of a segment][subcarrier]
        cfloat* pilots;    //!< [symbol][pilot], as they came
        cdouble* matches;  //!< their sum, each times the conjugate of what was expected, over noise
        cfloat* rotations; //!< what took each symbol's phase off
    };

    //! All but the channel must last.
    static std::unique_ptr<steady_symbols> make(const burst_layout& layout,
                                                const capture& burst,
                                                const channel_model& channel,
                                                const phase_rule& phase,
                                                const buffers& memory);

    //! Completes the buffers' entries, which reading all symbols does too.
    virtual void see_all() = 0;
};

} // namespace gr::friqir
