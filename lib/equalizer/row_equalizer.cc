// SPDX-License-Identifier: GPL-3.0-or-later
#include "row_equalizer.h"

namespace gr::friqir {
namespace {

using namespace lanes;

//! How one symbol shows in a cell and in the conjugate of its mirror.
struct look {
    cfloat own, mirror;
};

//! The LMMSE weights for a symbol that shows as a, beside another that shows as b. The cell and its
//! mirror have noise of variance 1 / p and 1 / q. Returns the error's variance.
inline float solve(look a, look b, float p, float q, segment_weights& w, size_t lane)
{
    const float aa = power(a.own) * p + power(a.mirror) * q;
    const float bb = power(b.own) * p + power(b.mirror) * q;
    const cfloat ab = mul_conj(b.own, a.own) * p + mul_conj(b.mirror, a.mirror) * q;
    const float inverse = 1 / (std::max(aa * bb - power(ab), 0.0f) + aa + bb + 1);
    const float variance = (bb + 1) * inverse;
    const cfloat own = (std::conj(a.own) * variance - mul_conj(ab * inverse, b.own)) * p;
    const cfloat mirror = (std::conj(a.mirror) * variance - mul_conj(ab * inverse, b.mirror)) * q;
    w.own_re[lane] = own.real();
    w.own_im[lane] = own.imag();
    w.mirror_re[lane] = mirror.real();
    w.mirror_im[lane] = mirror.imag();
    return variance;
}

} // namespace

row_equalizer::row_equalizer(const burst_layout& layout)
    : d_layout(layout), d_estimates(layout.data_per_symbol() + widest)
{
    for (const auto [column, offset, length] : layout.data_runs())
        for (size_t i = 0; i < length; i += widest)
            d_segments.push_back({ column + i, offset + i, std::min(widest, length - i) });
    for (size_t parity = 0; parity < 2; parity++) {
        d_weights[parity].resize(d_segments.size());
        d_variance[parity].resize(layout.data_per_symbol(), 1);
    }
}

void row_equalizer::set_channel(const channel_model& h)
{
    for (size_t parity = 0; parity < 2; parity++) {
        segment_weights* w = d_weights[parity].data();
        for (const auto [column, offset, length] : d_segments) {
            float* variance = &d_variance[parity][offset];
            for (size_t i = 0; i < length; i++) {
                const size_t c = column + i, m = d_layout.mirror(c);
                const float p = 1 / h.noise[c], q = 1 / h.noise[m];
                if (!d_layout.mirrored()) {
                    const look other = { h.image[c], std::conj(h.direct[m]) };
                    variance[i] = solve({ h.direct[c], std::conj(h.image[m]) }, other, p, q, *w, i);
                    continue;
                }
                const float flip = parity ? -1 : 1;
                const float sign = d_layout.mirror_signs(parity)[offset + i];
                const cfloat mirror = std::conj(h.direct[m] + flip * h.image[m]) * sign;
                variance[i] = solve({ h.direct[c] + flip * h.image[c], mirror }, {}, p, q, *w, i);
            }
            w++;
        }
    }
}

void row_equalizer::estimate(const cfloat* row, size_t symbol, cfloat rotation, const cfloat* next)
{
    with_width([=](auto lanes) {
        constexpr size_t W = lanes;
        const segment_weights* w = d_weights[symbol % 2].data();
        const size_t width = d_layout.subcarriers();
        cfloat *out = d_estimates.data(), padded[2 * widest];
        // A pack may reach past its segment, and the next one then writes over that.
        for (const auto [column, offset, length] : d_segments) {
            const cfloat *cells = row + column, *mirrors = row + width - column;
            if (column + widest <= width) {
                fetch_cells<widest>(next + column);
                fetch_cells<widest>(next + width - column - (widest - 1));
            } else {
                std::copy_n(cells, width - column, padded);
                std::copy_backward(row + 1, mirrors + 1, padded + 2 * widest);
                cells = padded, mirrors = padded + 2 * widest - 1;
            }
            for (size_t i = 0; i < widest && (i == 0 || i < length); i += W) {
                const pack<W> own = read<W>(cells, i).times(rotation.real(), rotation.imag());
                const pack<W> other =
                    read_backwards<W>(mirrors - i).times(rotation.real(), rotation.imag());
                const pack<W> by_own = { read<W>(w->own_re + i), read<W>(w->own_im + i) };
                const pack<W> by_other = { read<W>(w->mirror_re + i), read<W>(w->mirror_im + i) };
                write(out, offset + i, by_own.times(own) + by_other.times(other.re, -other.im));
            }
            w++;
        }
    });
}

} // namespace gr::friqir
