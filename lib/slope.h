// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lanes.h"

namespace gr::friqir {

/*!
 * Calls visit(i, gain exp(2 pi j (first + i step))) for i = 0, W, 2 W ... below `count`, with the
 * values for W cells at once. It takes two sines for the whole row.
 */
template <size_t W, typename Visit>
void along_slope(size_t count, double gain, double first, double step, Visit visit)
{
    constexpr size_t packs = 4;
    const auto times = [](cdouble a, cdouble b) {
        return cdouble(a.real() * b.real() - a.imag() * b.imag(),
                       a.real() * b.imag() + a.imag() * b.real());
    };
    // Each doubling of the cells that are known squares the turn from those to the next.
    cdouble turn = phasor(step), start = gain * phasor(first);
    float re[W] = { 1 }, im[W] = {};
    for (size_t known = 1; known < W; known *= 2, turn = times(turn, turn))
        for (size_t n = 0; n < known; n++) {
            const cfloat next = mul({ re[n], im[n] }, cfloat(turn));
            re[known + n] = next.real();
            im[known + n] = next.imag();
        }
    lanes::pack<W> within[packs] = { lanes::read<W>(planes{ re, im }, 0) };
    for (size_t known = 1; known < packs; known *= 2, turn = times(turn, turn))
        for (size_t n = 0; n < known; n++)
            within[known + n] = within[n].times(cfloat(turn).real(), cfloat(turn).imag());

    for (size_t i = 0; i < count; i += packs * W, start = times(start, turn)) {
        const cfloat base(start);
        lanes::unrolled<packs>([&](auto n) {
            if (i + n * W < count)
                visit(i + n * W, within[n].times(base.real(), base.imag()));
        });
    }
}

//! Room for a whole number of packs, on every path.
constexpr size_t whole_packs(size_t count)
{
    return (count + lanes::widest - 1) / lanes::widest * lanes::widest;
}

//! Multiplies cell i by exp(2 pi j (first + i step)), and the rest of the last pack too.
inline void apply_slope(planes cells, size_t count, double first, double step)
{
    lanes::with_width([=](auto width) {
        constexpr size_t W = width;
        along_slope<W>(count, 1, first, step, [=](size_t i, const auto& turn) {
            lanes::write(cells, i, lanes::read<W>(cells, i).times(turn));
        });
    });
}

} // namespace gr::friqir
