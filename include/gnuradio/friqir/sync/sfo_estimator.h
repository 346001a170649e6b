// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

namespace gr::friqir {

/*!
 * The sampling frequency offset (SFO): the share by which a burst is longer than it was sent.
 *
 * In t samples it turns a subcarrier of f cycles per sample by -2 pi f t sfo. This is the SFO that
 * makes each symbol's pilots most coherent, whatever their common phase.
 *
 * `matches` is [symbol][pilot]: the cells against their channel, over the variance of their noise,
 * from a capture that allows for `so_far`. `elapsed` has each symbol's t since that channel held,
 * and `frequencies` each pilot's f. A reach is in samples of further drift at the greatest t, and
 * is tried only if the pilots are incoherent within the one before.
 */
double estimate_sfo(const cdouble* matches,
                    const std::vector<double>& elapsed,
                    const std::vector<double>& frequencies,
                    double so_far,
                    const std::vector<double>& reaches);

} // namespace gr::friqir
