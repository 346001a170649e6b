// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/sync/capture.h>

namespace gr::friqir {

/*!
 * The sampling frequency offset (SFO): the share by which a burst is longer than it was sent.
 *
 * At t samples from the preamble's middle, it gives subcarrier k of N the phase -2 pi k t sfo / N.
 * That slope is searched for on the pilots. All of this may throw spoiled_burst.
 */
class sfo_estimator
{
public:
    //! Takes the channel at the pilots from the preamble. The layout must last.
    sfo_estimator(const burst_layout& layout, const capture& burst);

    /*!
     * The SFO that makes each data symbol's pilots most coherent, whatever their common phase.
     *
     * The capture allows for `so_far`. A reach is in samples of further drift at the last symbol,
     * and is tried only if the pilots are incoherent within the one before.
     */
    double estimate(const capture& burst,
                    const symbol_list& symbols,
                    double so_far,
                    const std::vector<double>& reaches) const;

    //! The share of some data symbols whose pilots are more coherent than another signal's.
    double coherent_share(const capture& burst, const symbol_list& symbols) const;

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
