// SPDX-License-Identifier: GPL-3.0-or-later
#include "row_equalizer.h"
#include "lanes.h"

#include <algorithm>

namespace gr::friqir {
namespace {

using namespace lanes;

constexpr size_t per_line = 64 / sizeof(cfloat);

struct unzip_backwards {
    static constexpr size_t source(size_t width, size_t second, size_t i)
    {
        return 2 * (width - 1 - i) + second;
    }
};

//! Lane i gets last[-i].
template <size_t W>
pack<W> read_backwards(const cfloat* last)
{
    const auto* parts = reinterpret_cast<const float*>(last - (W - 1));
    floats<W> a = read<W>(parts), b = read<W>(parts + W);
    shuffle<unzip_backwards>(a, b);
    return { a, b };
}

} // namespace

row_equalizer::row_equalizer(const burst_layout& layout)
    : d_layout(layout),
      d_estimates(layout.data_per_symbol() + widest),
      d_weights{ weights(d_estimates.size()), weights(d_estimates.size()) }
{
}

inline void row_equalizer::solve(look a, look b, float p, float q, weights& w, size_t place)
{
    const float aa = power(a.own) * p + power(a.mirror) * q;
    const float bb = power(b.own) * p + power(b.mirror) * q;
    const cfloat ab = mul_conj(b.own, a.own) * p + mul_conj(b.mirror, a.mirror) * q;
    const float inverse = 1 / (std::max(aa * bb - power(ab), 0.0f) + aa + bb + 1);
    const float variance = (bb + 1) * inverse;
    const cfloat own = (std::conj(a.own) * variance - mul_conj(ab * inverse, b.own)) * p;
    const cfloat mirror = (std::conj(a.mirror) * variance - mul_conj(ab * inverse, b.mirror)) * q;
    w.own_re[place] = own.real();
    w.own_im[place] = own.imag();
    w.mirror_re[place] = mirror.real();
    w.mirror_im[place] = mirror.imag();
    w.variance[place] = variance;
}

void row_equalizer::set_channel(const channel_model& h)
{
    for (size_t parity = 0; parity < 2; parity++) {
        weights& w = d_weights[parity];
        for (const auto [column, offset, length] : d_layout.data_runs()) {
            for (size_t i = 0; i < length; i++) {
                const size_t c = column + i, m = d_layout.mirror(c);
                const float p = 1 / h.noise[c], q = 1 / h.noise[m];
                if (!d_layout.mirrored()) {
                    const look other = { h.image[c], std::conj(h.direct[m]) };
                    solve({ h.direct[c], std::conj(h.image[m]) }, other, p, q, w, offset + i);
                    continue;
                }
                const float flip = parity ? -1 : 1;
                const float sign = d_layout.mirror_signs(parity)[offset + i];
                const cfloat mirror = std::conj(h.direct[m] + flip * h.image[m]) * sign;
                solve({ h.direct[c] + flip * h.image[c], mirror }, {}, p, q, w, offset + i);
            }
        }
    }
}

void row_equalizer::estimate(const cfloat* row, size_t symbol, cfloat turn, const cfloat* next)
{
    weights& w = d_weights[symbol % 2];
    const planes own = { w.own_re.data(), w.own_im.data() };
    const planes other = { w.mirror_re.data(), w.mirror_im.data() };
    const size_t width = d_layout.subcarriers();
    const auto& runs = d_layout.data_runs();
    const size_t unused = runs.empty() ? 0 : width - runs.back().column - runs.back().length;
    with_width([=, &runs, out = d_estimates.data()](auto floats_in_a_register) {
        constexpr size_t W = floats_in_a_register;
        const auto combine = [=](pack<W> cell, pack<W> mirror, size_t place) {
            cell = cell.times(turn.real(), turn.imag());
            mirror = mirror.times(turn.real(), turn.imag());
            write(out,
                  place,
                  read<W>(own, place).times(cell) +
                      read<W>(other, place).times(mirror.re, -mirror.im));
        };
        const cfloat *ahead = next ? next + unused : row, *end = next ? next + width - unused : row;
        // A pack may reach past its run, and the next run then writes over that.
        for (const auto [column, offset, length] : runs) {
            for (size_t i = 0; i < length; i += W) {
                const size_t c = column + i;
                if (c + W <= width) {
                    for (size_t line = 0; line < W / 4 && ahead < end; line++, ahead += per_line)
                        fetch_soon(ahead);
                    combine(read<W>(row, c), read_backwards<W>(row + width - c), offset + i);
                    continue;
                }
                cfloat cells[W], mirrors[W];
                for (size_t n = 0; c + n < width; n++) {
                    cells[n] = row[c + n];
                    mirrors[n] = row[width - c - n];
                }
                combine(read<W>(cells, 0), read<W>(mirrors, 0), offset + i);
            }
        }
    });
}

void row_equalizer::emit(size_t symbol, cfloat* data, float* variance) const
{
    const size_t count = d_layout.data_per_symbol();
    const size_t start = (symbol - d_layout.preamble_symbols()) * count;
    std::copy_n(estimates(), count, data + start);
    std::copy_n(this->variance(symbol), count, variance + start);
}

} // namespace gr::friqir
