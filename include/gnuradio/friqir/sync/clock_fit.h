// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/sync/capture.h>

namespace gr::friqir {

/*!
 * The offset of a sender's sample clock, from the slope that it gives the phases of later pilots.
 *
 * A stretch is the share by which a burst is longer than it was sent. All of this may throw
 * spoiled_burst.
 */
class clock_fit
{
public:
    //! Takes the channel at the pilots from the preamble. The layout must last.
    clock_fit(const burst_layout& layout, const capture& burst);

    /*!
     * The stretch that best lines up each of some data symbols' pilots, whatever their common
     * phase.
     *
     * The capture allows for `so_far`. A reach is in samples of further drift at the last symbol,
     * and is tried only if the pilots line up badly within the one before.
     */
    double likeliest(const capture& burst,
                     const symbol_list& symbols,
                     double so_far,
                     const std::vector<double>& reaches) const;

    //! The share of some data symbols whose pilots line up better than another signal would.
    double share_lined_up(const capture& burst, const symbol_list& symbols) const;

private:
    //! [symbol][pilot]: what the pilots' subcarriers hold, over what was sent there.
    std::vector<cdouble> cells(const capture& burst, const symbol_list& symbols) const;

    //! The same against the channel.
    std::vector<cdouble> matches(const capture& burst, const symbol_list& symbols) const;

    const burst_layout& d_layout;
    size_t d_pilots;
    std::vector<cdouble> d_channels; //!< [even, odd][pilot], over the variance of their noise
};

} // namespace gr::friqir
