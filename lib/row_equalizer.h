// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dispatch.h"
#include <gnuradio/friqir/joint.h>

#include <algorithm>

// All of this is inline, so that vectorised() compiles it for each instruction set.

namespace gr::friqir {

//! out[c] = in[mirror of c], for columns from `first`, which is not 0, up to `last`.
inline void
copy_mirrored(const cfloat* in, size_t width, size_t first, size_t last, cfloat* __restrict out)
{
    // As whole words: GCC does not vectorise pairs of floats that are read backwards.
    for (size_t c = first; c < last; c++) {
        uint64_t cell;
        std::memcpy(&cell, in + width - c, sizeof cell);
        std::memcpy(static_cast<void*>(out + c), &cell, sizeof cell);
    }
}

//! The v of channel_model under a design rule, for `length` columns. u and v start at `first`.
inline void
image_under_rule(const cfloat* u, size_t width, size_t first, size_t length, float sign, cfloat* v)
{
    scale(u, v, length, sign);
    for (size_t edge : { size_t{ 0 }, width / 2 })
        if (edge >= first && edge < first + length)
            store(v, edge - first, std::conj(u[edge - first]));
}

//! The v of channel_model.
inline void image_of(const burst_layout& layout, const cfloat* u, size_t symbol, cfloat* v)
{
    const size_t width = layout.subcarriers();
    if (layout.mirrored())
        return image_under_rule(u, width, 0, width, symbol % 2 ? -1.0f : 1.0f, v);
    v[0] = u[0];
    copy_mirrored(u, width, 1, width, v);
    for (size_t c = 0; c < width; c++)
        store(v, c, std::conj(load(v, c)));
}

//! A row's data cells, in the mapper's order.
template <typename T>
void pick_data(const burst_layout& layout, const T* by_column, T* data)
{
    for (const auto [column, offset, length] : layout.data_runs())
        std::copy_n(by_column + column, length, data + offset);
}

//! Estimates one row's data symbols, each from its own cell and the conjugate of its mirror.
class row_equalizer
{
public:
    explicit row_equalizer(const burst_layout& layout)
        : d_layout(layout),
          d_width(layout.subcarriers()),
          d_mirror(d_width),
          d_estimates(d_width),
          d_weights{ weights(d_width), weights(d_width) }
    {
        if (!layout.data_runs().empty()) {
            d_first = layout.data_runs().front().column;
            d_last = layout.data_runs().back().column + layout.data_runs().back().length;
        }
    }

    void set_channel(const channel_model& h)
    {
        for (size_t parity = 0; parity < 2; parity++) {
            for (const auto [column, offset, length] : d_layout.data_runs()) {
                for (size_t i = 0; i < length; i++) {
                    const size_t c = column + i, m = d_layout.mirror(c);
                    if (!d_layout.mirrored()) {
                        const look other = { h.image[c], std::conj(h.direct[m]) };
                        solve(parity, c, { h.direct[c], std::conj(h.image[m]) }, other, h.noise);
                        continue;
                    }
                    const float flip = parity ? -1 : 1;
                    const float sign = d_layout.mirror_signs(parity)[offset + i];
                    const cfloat mirror = std::conj(h.direct[m] + flip * h.image[m]) * sign;
                    solve(parity, c, { h.direct[c] + flip * h.image[c], mirror }, {}, h.noise);
                }
            }
        }
    }

    void estimate(const cfloat* row, size_t symbol, cfloat turn)
    {
        const weights& w = d_weights[symbol % 2];
        const cfloat *own = w.own.data(), *other = w.mirror.data(), *mirror = d_mirror.data();
        cfloat* __restrict out = d_estimates.data();
        copy_mirrored(row, d_width, d_first, d_last, d_mirror.data());
        for (size_t c = d_first, last = d_last; c < last; c++)
            store(out,
                  c,
                  mul(load(own, c), mul(load(row, c), turn)) +
                      mul_conj(load(other, c), mul(load(mirror, c), turn)));
    }

    //! The last estimates, in the mapper's order, at their place among a burst's.
    void emit(size_t symbol, cfloat* data, float* variance) const
    {
        const size_t start = (symbol - d_layout.preamble_symbols()) * d_layout.data_per_symbol();
        pick_data(d_layout, estimates(), data + start);
        pick_data(d_layout, this->variance(symbol), variance + start);
    }

    //! By column.
    const cfloat* estimates() const { return d_estimates.data(); }
    const float* variance(size_t symbol) const { return d_weights[symbol % 2].variance.data(); }

private:
    //! How one symbol shows in a cell and in the conjugate of its mirror.
    struct look {
        cfloat own, mirror;
    };
    struct weights {
        explicit weights(size_t width) : own(width), mirror(width), variance(width, 1) {}
        std::vector<cfloat> own, mirror;
        std::vector<float> variance;
    };

    //! The LMMSE weights for a symbol that shows as a, beside another that shows as b.
    void solve(size_t parity, size_t c, look a, look b, const float* noise)
    {
        const float p = 1 / noise[c], q = 1 / noise[d_layout.mirror(c)];
        const float aa = power(a.own) * p + power(a.mirror) * q;
        const float bb = power(b.own) * p + power(b.mirror) * q;
        const cfloat ab = mul_conj(b.own, a.own) * p + mul_conj(b.mirror, a.mirror) * q;
        const float inverse = 1 / (std::max(aa * bb - power(ab), 0.0f) + aa + bb + 1);
        const float variance = (bb + 1) * inverse;
        weights& w = d_weights[parity];
        w.own[c] = (std::conj(a.own) * variance - mul_conj(ab * inverse, b.own)) * p;
        w.mirror[c] = (std::conj(a.mirror) * variance - mul_conj(ab * inverse, b.mirror)) * q;
        w.variance[c] = variance;
    }

    const burst_layout& d_layout;
    size_t d_width, d_first = 1, d_last = 1;
    std::vector<cfloat> d_mirror, d_estimates;
    weights d_weights[2];
};

} // namespace gr::friqir
