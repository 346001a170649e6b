// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/ofdm.h>

namespace gr::friqir {

//! What a receiver's imbalance, and two radios that share no oscillator, add to a signal.
struct offsets {
    cfloat dc;
    double frequency; //!< in cycles per sample
    //! The image is the conjugate through this filter, whose middle tap has no delay. May be empty.
    std::vector<cfloat> image;
};

/*!
 * Demodulates symbols that lie anywhere in `samples`. It first takes off DC, then the image, and
 * only then the carrier offset, which would turn the image the other way.
 *
 * Symbol m's FFT takes the samples from windows[m] on. Its body really starts at bodies[m], which
 * may lie between two samples, and a phase slope over the subcarriers makes up the difference.
 * With `conjugate`, all that is done to the conjugate of the samples, once their DC is gone.
 */
void demodulate_at(const ofdm& modem,
                   const cfloat* samples,
                   size_t length,
                   const int64_t* windows,
                   const double* bodies,
                   size_t symbols,
                   const offsets& off,
                   bool conjugate,
                   cfloat* grid);

} // namespace gr::friqir
