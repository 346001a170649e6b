// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

// Gray-coded constellations of unit power, labelled as in IEEE 802.11: the first half of a
// symbol's bits choose I and the second half Q. `order` is bits per symbol: 1, 2, 4, 6 or 8.

namespace gr::friqir {

void qam_map(const uint8_t* bits, size_t symbols, int order, cfloat* out);

/*!
 * Max-log likelihood ratios, positive for a 1, from LMMSE estimates and their error variances v.
 *
 * Such an estimate is (1 - v) s plus noise of variance v (1 - v), so up to a constant the
 * log-likelihood of the level a is a (2 x - (1 - v) a) / v on each axis.
 */
void qam_demap(
    const cfloat* estimates, const float* variance, size_t symbols, int order, float* llrs);

//! The mean squared distance from each estimate, its bias removed, to the nearest point.
double qam_error_power(const cfloat* estimates, const float* variance, size_t symbols, int order);

//! Both in one pass: the ratios times `factor`, rounded to a byte each, and the sum of the squared
//! errors.
double qam_soft_bits(const cfloat* estimates,
                     const float* variance,
                     size_t symbols,
                     int order,
                     float factor,
                     int8_t* soft);

} // namespace gr::friqir
