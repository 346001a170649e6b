// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/dispatch.h"
#include <gnuradio/friqir/equalizer/joint.h>

namespace gr::friqir {

//! Some cells as they came, against how they were expected to.
struct row_match {
    const cfloat *received, *expected;
    const float* precision;
    size_t count;

    cfloat term(size_t i) const
    {
        return mul_conj(load(received, i), load(expected, i) * precision[i]);
    }

    cdouble sum() const
    {
        return complex_sum_of(count, [*this](size_t i) { return term(i); });
    }

    //! What brings the received cells into phase with the expected ones.
    cfloat rotation() const
    {
        const cdouble total = sum();
        const double size = std::sqrt(std::norm(total));
        return size > 0 ? cfloat(std::conj(total) / size) : cfloat(1);
    }

    //! The weighted least-squares slope of the phase that is left after `rotation`, over `places`.
    row_fit fit(cfloat rotation, const float* places) const
    {
        const auto weight = [*this](size_t i) { return power(load(expected, i)) * precision[i]; };
        const auto [total, moment] = sums_of<2>(
            count, [=](size_t i) { return std::array{ weight(i), weight(i) * places[i] }; });
        const auto centre = static_cast<float>(moment / std::max(total, 1e-30));
        const auto [spread, lean] = sums_of<2>(count, [=, cells = *this](size_t i) {
            const float k = places[i] - centre;
            return std::array{ weight(i) * k * k, mul(cells.term(i), rotation).imag() * k };
        });
        return { lean / std::max(spread, 1e-30), 2 * spread };
    }
};

} // namespace gr::friqir
