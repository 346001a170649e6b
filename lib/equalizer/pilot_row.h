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

    row_gain gain() const
    {
        const cdouble total = sum();
        const double weight = sum_of<float>(
            count, [*this](size_t i) { return power(load(expected, i)) * precision[i]; });
        const cfloat factor(weight > 0 ? total / weight : 0);
        const double left = sum_of<float>(count, [*this, factor](size_t i) {
            return power(load(received, i) - mul(load(expected, i), factor)) * precision[i];
        });
        if (!(left < 1e30 && power(factor) < 1e30f))
            return { 0, 1e30, weight };
        return { factor, left / static_cast<double>(count - 1), weight };
    }

    //! The weighted least-squares slope of the phase that is left after `rotation`, over `places`,
    //! and its weight.
    std::pair<double, double> fit(cfloat rotation, const float* places) const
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

//! One symbol's pilots: what was sent and its image, and how a channel would make them arrive.
class pilot_row
{
public:
    explicit pilot_row(const burst_layout& layout)
        : size(layout.pilot_columns().size()),
          image(size),
          expected(size),
          precision(size),
          d_layout(layout),
          d_direct(size),
          d_image(size)
    {
        const auto& columns = layout.pilot_columns();
        for (size_t p = 0; p < size; p++) {
            const size_t c = columns[p];
            const size_t mirror = layout.mirror(c) % layout.subcarriers();
            const auto found = std::lower_bound(columns.begin(), columns.end() - 1, mirror);
            if (!layout.mirrored() || mirror == c)
                d_mirrored.emplace_back(p, found - columns.begin());
        }
    }

    void set_channel(const channel_model& channel)
    {
        for (size_t p = 0; p < size; p++) {
            const size_t c = d_layout.pilot_columns()[p];
            precision[p] = 1 / channel.noise[c];
            d_direct[p] = channel.direct[c];
            d_image[p] = channel.image[c];
        }
    }

    //! Fills the public rows for a data symbol.
    void expect(size_t symbol)
    {
        const cfloat *u = sent = d_layout.pilots(symbol), *h = d_direct.data(), *g = d_image.data();
        cfloat *v = image.data(), *y = expected.data();
        const size_t count = size;
        scale(u, v, count, symbol % 2 ? -1.0f : 1.0f);
        for (const auto& [p, mirror] : d_mirrored)
            v[p] = std::conj(u[mirror]);
#pragma GCC ivdep
        for (size_t p = 0; p < count; p++)
            store(y, p, mul(load(h, p), load(u, p)) + mul(load(g, p), load(v, p)));
    }

    row_match against(const cfloat* received) const
    {
        return { received, expected.data(), precision.data(), size };
    }

    //! Takes the pilots out of a whole row.
    template <typename T>
    void pick(const T* row, T* __restrict pilots) const
    {
        for (size_t column : d_layout.pilot_columns())
            *pilots++ = row[column];
    }

    const size_t size;
    const cfloat* sent = nullptr;
    std::vector<cfloat> image, expected;
    std::vector<float> precision; //!< one over the noise

private:
    const burst_layout& d_layout;
    //! The pilots whose image no design rule gives, each with its mirror.
    std::vector<std::pair<size_t, size_t>> d_mirrored;
    std::vector<cfloat> d_direct, d_image;
};

} // namespace gr::friqir
