// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/ofdm.h>

namespace gr::friqir {

//! What two radios that share no oscillator add to a signal.
struct offsets {
    cfloat dc;
    double frequency; //!< in cycles per sample
};

/*!
 * Demodulates symbols that lie anywhere in `samples`, and takes off DC and the carrier offset.
 *
 * Symbol m's FFT takes the samples from windows[m] on. Its body really starts at bodies[m], which
 * may lie between two samples, and a phase slope over the subcarriers makes up the difference.
 */
void demodulate_at(const ofdm& modem,
                   const cfloat* samples,
                   const int64_t* windows,
                   const double* bodies,
                   size_t symbols,
                   const offsets& off,
                   cfloat* grid);

} // namespace gr::friqir
