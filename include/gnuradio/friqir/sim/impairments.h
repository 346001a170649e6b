// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

// What a radio's mixers, amplifier and converters do to each sample, in place.
namespace gr::friqir {

//! alpha x + beta conj(x)
inline cfloat unbalanced(cfloat x, cfloat alpha, cfloat beta)
{
    const cfloat sum = alpha + beta, difference = alpha - beta;
    return { sum.real() * x.real() - difference.imag() * x.imag(),
             sum.imag() * x.real() + difference.real() * x.imag() };
}

//! alpha x + beta conj(x) + dc
void unbalance(cfloat alpha, cfloat beta, cfloat dc, cfloat* samples, size_t count);

/*!
 * An amplifier. With u the power over that at saturation, its gain is Rapp's (1 + u^2)^(-1/4), and
 * its phase Saleh's 0.15 u / (1 + u) radians.
 */
void compress(double saturation_db, cfloat* samples, size_t count);

//! A converter: clips each of I and Q at 1, and rounds them to 2 to 20 bits, or with 0 not at all.
void quantize(int bits, cfloat* samples, size_t count);

/*!
 * A receiver's noise power against full scale, from its noise figure and its sample rate.
 *
 * At low gains the ADC's own noise remains, which is taken to equal that of its rounding.
 */
double receiver_noise_db(double noise_figure_db, double rate, double full_scale_dbm, int bits);

//! A further channel's gain against the first, 0.5 to 1.5 dB either way, from a draw in [0, 1).
double gain_mismatch_db(double uniform);

constexpr double dc_removal_db = 20; //!< what automatic DC removal takes off a receiver's DC

} // namespace gr::friqir
