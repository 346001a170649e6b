// SPDX-License-Identifier: GPL-3.0-or-later
#include "row_equalizer.h"
#include "simd/planes.h"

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
    : d_layout(layout),
      d_own(layout.subcarriers() + widest),
      d_mirror(d_own),
      d_estimates(layout.data_per_symbol() + widest)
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
    vectorised([&] {
        // Both sides of the band in the same order, and padded, so that every segment is whole.
        const size_t width = d_layout.subcarriers();
        std::copy_n(h.direct, width, d_own.direct.data());
        std::copy_n(h.image, width, d_own.image.data());
        float* precision = d_own.precision.data();
        for (size_t c = 0; c < width; c++)
            precision[c] = 1 / h.noise[c];
        mirror_image(h.direct, width, d_mirror.direct.data());
        mirror_image(h.image, width, d_mirror.image.data());
        copy_backwards(precision + 1, width - 1, d_mirror.precision.data() + 1);

        if (d_layout.mirrored()) {
            set_weights<true>(0);
            set_weights<true>(1);
        } else {
            set_weights<false>(0);
            d_weights[1] = d_weights[0];
            d_variance[1] = d_variance[0];
        }
    });
}

template <bool HasRule>
void row_equalizer::set_weights(size_t parity)
{
    const float flip = parity ? -1 : 1;
    segment_weights* weights = d_weights[parity].data();
    for (const auto [column, offset, length] : d_segments) {
        const cfloat *direct = &d_own.direct[column], *image = &d_own.image[column];
        const cfloat *far_direct = &d_mirror.direct[column], *far_image = &d_mirror.image[column];
        const float *p = &d_own.precision[column], *q = &d_mirror.precision[column];
        float signs[widest] = {}, variance[widest];
        if (HasRule)
            std::copy_n(d_layout.mirror_signs(parity) + offset, length, signs);
        segment_weights& w = *weights++;
#pragma GCC ivdep
#pragma GCC unroll 1
        for (size_t i = 0; i < widest; i++) {
            const look own = { load(direct, i), load(far_image, i) };
            const look other = { load(image, i), load(far_direct, i) };
            // Under a rule the other symbol is this one again.
            const look both = { own.own + flip * other.own,
                                (other.mirror + flip * own.mirror) * signs[i] };
            variance[i] =
                HasRule ? solve(both, {}, p[i], q[i], w, i) : solve(own, other, p[i], q[i], w, i);
        }
        std::copy_n(variance, length, &d_variance[parity][offset]);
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
