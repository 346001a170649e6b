// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

namespace gr::friqir {

//! Adjacent values y that are taken as gain x + noise, with the sums that fit the two.
struct stretch {
    size_t first, end;
    double received, expected; //!< the energies of y and of x
    cdouble match;             //!< the sum of y conj(x)

    double length() const { return static_cast<double>(end - first); }
    cdouble gain() const { return expected > 0 ? match / expected : 0; }
    double noise() const
    {
        const double left = received - std::norm(gain()) * expected;
        return std::max(left, 1e-6 * received + 1e-30) / length();
    }
};

/*!
 * Halves some values again and again, wherever the halves clearly differ in gain or in noise.
 *
 * Of all partitions by halving it finds the one with the least sum of length log(noise) + price.
 * White noise at one gain stays whole.
 *
 * \param x      may be null, and then only the power of y counts
 * \param doubt  the variance of each x
 */
std::vector<stretch>
stretches_of(const cfloat* y, const cfloat* x, double doubt, size_t count, size_t shortest);

} // namespace gr::friqir
