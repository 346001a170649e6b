// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/lanes.h"

namespace gr::friqir {

//! exp(2 pi j (first + i step)) for W cells at once, from two sines for the whole row.
template <size_t W>
class slope
{
public:
    static constexpr size_t strip = 4 * W;

    //! `starts` has room for a value for each strip of the `count` cells.
    slope(size_t count, double first, double step, cfloat* starts) : d_starts(starts)
    {
        // Each doubling of the cells that are known squares the rotation from those to the next.
        cdouble rotation = phasor(step), start = phasor(first);
        lanes::pack<W> cells{ lanes::floats<W>{} + 1, {} };
        for (size_t known = 1; known < W; known *= 2, rotation *= rotation) {
            lanes::floats<W> is_later;
            for (size_t n = 0; n < W; n++)
                is_later[n] = n & known ? 1 : 0;
            const cfloat by(rotation);
            cells = cells.times(1 - is_later + is_later * by.real(), is_later * by.imag());
        }
        d_within[0] = cells;
        for (size_t known = 1; known < strip / W; known *= 2, rotation *= rotation)
            for (size_t n = 0; n < known; n++)
                d_within[known + n] =
                    d_within[n].times(cfloat(rotation).real(), cfloat(rotation).imag());
        for (size_t i = 0; i < count; i += strip, start *= rotation)
            *starts++ = cfloat(start);
    }

    //! From cell i on, a multiple of W.
    lanes::pack<W> operator[](size_t i) const
    {
        const cfloat start = load(d_starts, i / strip);
        return d_within[i % strip / W].times(start.real(), start.imag());
    }

private:
    lanes::pack<W> d_within[strip / W];
    const cfloat* d_starts;
};

//! Room for a slope's starts, on every path.
inline std::vector<cfloat> starts_for(size_t count)
{
    return std::vector<cfloat>(count / slope<4>::strip + 1);
}

//! Multiplies cell i by exp(2 pi j (first + i step)), and the rest of the last pack too.
inline void apply_slope(planes cells, size_t count, double first, double step)
{
    auto starts = starts_for(count);
    with_width([&](auto width) {
        constexpr size_t W = width;
        const slope<W> rotations(count, first, step, starts.data());
        for (size_t i = 0; i < count; i += W)
            lanes::write(cells, i, lanes::read<W>(cells, i).times(rotations[i]));
    });
}

} // namespace gr::friqir
