// SPDX-License-Identifier: GPL-3.0-or-later
// The passes over the whole map, which leave a few cells for cfar.cc to judge.
#include "dispatch.h"
#include <gnuradio/friqir/cfar.h>

#include <algorithm>

namespace gr::friqir {
namespace {

//! Where part `index` starts, of `parts` that share `cells` evenly.
size_t border(size_t index, size_t parts, size_t cells) { return index * cells / parts; }

//! The noise's mean, from the lower quartile of cells that are scattered over the map.
float global_floor(const float* map, size_t cells)
{
    constexpr size_t count = 256;
    constexpr double golden = 0.6180339887498949, quartile_of_noise = 0.2877;
    float sample[count];
    for (size_t i = 0; i < count; i++) {
        const double turns = i * golden;
        sample[i] = map[static_cast<size_t>((turns - static_cast<size_t>(turns)) * cells)];
    }
    std::nth_element(sample, sample + count / 4, sample + count);
    return sample[count / 4] / quartile_of_noise;
}

} // namespace

//! Takes the mean of each tile, and the floor of the whole.
bool cfar::survey(const float* map)
{
    const size_t width = columns();
    float* sums = d_line.data();
    for (size_t i = 0; i < d_tile_rows; i++) {
        const size_t top = border(i, d_tile_rows, rows()), end = border(i + 1, d_tile_rows, rows());
        std::fill_n(sums, width, 0.0f);
        vectorised([=] {
            for (size_t row = top; row < end; row++)
                for (size_t c = 0; c < width; c++)
                    sums[c] += map[row * width + c];
        });
        for (size_t j = 0; j < d_tile_columns; j++) {
            const size_t left = border(j, d_tile_columns, width);
            const size_t count = border(j + 1, d_tile_columns, width) - left;
            const double total = sum_of(count, [=](size_t c) { return sums[left + c]; });
            if (!std::isfinite(total))
                return false;
            d_tiles[i * d_tile_columns + j] = total / (count * (end - top));
        }
    }
    d_floor = global_floor(map, rows() * width);
    return true;
}

//! Lists the local maxima that are over the lowest threshold that their surroundings could give.
void cfar::find_candidates(const float* map)
{
    const size_t width = columns(), height = rows();
    float* bounds = d_line.data();
    uint8_t* flags = d_flags.data();
    d_candidates.clear();
    for (size_t i = 0; i < d_tile_rows; i++) {
        for (size_t j = 0; j < d_tile_columns; j++) {
            float quietest = d_floor;
            for (size_t y : { i ? i - 1 : d_tile_rows - 1, i, i + 1 < d_tile_rows ? i + 1 : 0 })
                for (size_t x :
                     { j ? j - 1 : d_tile_columns - 1, j, j + 1 < d_tile_columns ? j + 1 : 0 })
                    quietest = std::min(quietest, d_tiles[y * d_tile_columns + x]);
            std::fill(bounds + border(j, d_tile_columns, width),
                      bounds + border(j + 1, d_tile_columns, width),
                      std::max<float>(quietest * d_settings.dip * d_settings.threshold, 0));
        }
        const size_t end = border(i + 1, d_tile_rows, height);
        for (size_t row = border(i, d_tile_rows, height); row < end; row++) {
            const float* own = map + row * width;
            const float* above = map + (row ? row - 1 : height - 1) * width;
            const float* below = map + (row + 1 < height ? row + 1 : 0) * width;
            vectorised([=] {
                for (size_t c = 0; c < width; c++)
                    flags[c] = (own[c] > bounds[c]) & (own[c] >= std::max(above[c], below[c]));
            });
            for (size_t c = 0; c < width; c++) {
                const void* next = std::memchr(flags + c, 1, width - c);
                if (!next)
                    break;
                c = static_cast<const uint8_t*>(next) - flags;
                if (is_summit(map, row, c))
                    d_candidates.push_back({ own[c], uint32_t(row), uint32_t(c) });
            }
        }
    }
}

//! Whether a cell tops its eight neighbours. Of equal cells, the first in memory does.
bool cfar::is_summit(const float* map, size_t row, size_t column) const
{
    const size_t width = columns(), own = row * width + column;
    for (size_t y : { row, row ? row - 1 : rows() - 1, row + 1 < rows() ? row + 1 : 0 })
        for (size_t x :
             { column ? column - 1 : width - 1, column + 1 < width ? column + 1 : 0, column }) {
            const size_t other = y * width + x;
            if (map[other] > map[own] || (map[other] == map[own] && other < own))
                return false;
        }
    return true;
}

} // namespace gr::friqir
