// SPDX-License-Identifier: GPL-3.0-or-later
// The one pass over the whole map, which leaves a few cells for cfar.cc to judge.
#include "dsp/circular.h"
#include "simd/dispatch.h"
#include <gnuradio/friqir/radar/cfar.h>

namespace gr::friqir {
namespace {

constexpr size_t strip_rows = 8, tile_strides = 8;
static_assert(tile_strides >= strip_rows, "a tile holds a strip at least");

//! Where part `index` starts, of `parts` that share `cells` evenly.
size_t border(size_t index, size_t parts, size_t cells) { return index * cells / parts; }

//! Adds a strip's columns to `sums`, and puts their maxima in `tops`.
template <size_t height>
void fold(const float* __restrict strip,
          size_t width,
          float* __restrict sums,
          float* __restrict tops)
{
    for (size_t c = 0; c < width; c++) {
        float sum = sums[c], top = tops[c];
        for (size_t row = 0; row < height; row++) {
            const float value = strip[row * width + c];
            sum += value;
            top = top > value ? top : value;
        }
        sums[c] = sum;
        tops[c] = top;
    }
}

//! The noise's mean, from the lower quartile of cells that are scattered over the map.
float global_floor(const float* map, size_t cells)
{
    constexpr size_t count = 256;
    constexpr double golden = 0.6180339887498949, quartile_of_noise = 0.2877;
    float sample[count];
    for (size_t i = 0; i < count; i++) {
        const double cycles = i * golden;
        sample[i] = map[static_cast<size_t>((cycles - static_cast<size_t>(cycles)) * cells)];
    }
    std::nth_element(sample, sample + count / 4, sample + count);
    return sample[count / 4] / quartile_of_noise;
}

} // namespace

void cfar::lay_tiles()
{
    d_strips = (rows() + strip_rows - 1) / strip_rows;
    d_tile_rows = std::max<size_t>(rows() / (tile_strides * d_rows.stride), 1);
    d_tile_columns = std::max<size_t>(columns() / (tile_strides * d_columns.stride), 1);
    d_tiles.resize(d_tile_rows * d_tile_columns);
    d_line.resize(columns());
    d_flags.resize(columns());
}

//! Takes the mean of each tile, the maxima of each strip of rows, and the floor of the whole.
void cfar::survey(const float* map)
{
    const size_t width = columns();
    float* sums = d_line.data();
    d_tops.assign(d_strips * width, 0);
    for (size_t i = 0; i < d_tile_rows; i++) {
        const size_t top = strip_rows * border(i, d_tile_rows, d_strips);
        const size_t end = std::min(strip_rows * border(i + 1, d_tile_rows, d_strips), rows());
        float* tops = d_tops.data();
        std::fill_n(sums, width, 0.0f);
        vectorised([=] {
            size_t row = top;
            for (; row + strip_rows <= end; row += strip_rows)
                fold<strip_rows>(map + row * width, width, sums, tops + row / strip_rows * width);
            for (; row < end; row++)
                fold<1>(map + row * width, width, sums, tops + row / strip_rows * width);
        });
        for (size_t j = 0; j < d_tile_columns; j++) {
            const size_t left = border(j, d_tile_columns, width);
            const size_t count = border(j + 1, d_tile_columns, width) - left;
            const double total = sum_of(count, [=](size_t c) { return sums[left + c]; });
            if (!std::isfinite(total))
                throw spoiled_burst("the map holds NaN or infinity");
            d_tiles[i * d_tile_columns + j] = total / (count * (end - top));
        }
    }
    d_floor = global_floor(map, rows() * width);
}

//! Lists the local maxima that are over the lowest threshold that their surroundings could give.
void cfar::find_candidates(const float* map)
{
    d_candidates.clear();
    for (size_t i = 0; i < d_tile_rows; i++) {
        for (size_t j = 0; j < d_tile_columns; j++) {
            float quietest = d_floor;
            for (size_t y : neighbours(i, d_tile_rows))
                for (size_t x : neighbours(j, d_tile_columns))
                    quietest = std::min(quietest, d_tiles[y * d_tile_columns + x]);
            std::fill(d_line.begin() + border(j, d_tile_columns, columns()),
                      d_line.begin() + border(j + 1, d_tile_columns, columns()),
                      std::max<float>(quietest * d_settings.dip * d_settings.threshold, 0));
        }
        const size_t end = border(i + 1, d_tile_rows, d_strips);
        for (size_t strip = border(i, d_tile_rows, d_strips); strip < end; strip++)
            search_strip(map, strip, d_line.data());
    }
}

void cfar::search_strip(const float* map, size_t strip, const float* bounds)
{
    const size_t width = columns(), top = strip * strip_rows;
    const size_t height = std::min(strip_rows, rows() - top);
    const float* tops = d_tops.data() + strip * width;
    uint8_t* flags = d_flags.data();
    vectorised([=] {
        for (size_t c = 0; c < width; c++)
            flags[c] = tops[c] > bounds[c];
    });
    for (size_t c = 0; c < width; c++) {
        const void* next = std::memchr(flags + c, 1, width - c);
        if (!next)
            break;
        c = static_cast<const uint8_t*>(next) - flags;
        const auto [left, own, right] = d_columns.neighbours(c);
        unsigned promising = 0; // a bit for each row, as branches here would be mispredicted
        for (size_t y = 0; y < height; y++) {
            const float* cells = map + (top + y) * width;
            promising |= ((cells[own] > bounds[c]) & (cells[own] >= cells[left]) &
                          (cells[own] >= cells[right]))
                         << y;
        }
        for (; promising; promising &= promising - 1) {
            const size_t row = top + __builtin_ctz(promising);
            if (is_summit(map, row, c))
                d_candidates.push_back({ map[row * width + c], uint32_t(row), uint32_t(c) });
        }
    }
}

//! Whether a cell tops its eight neighbours. Of equal cells, the first in memory does.
bool cfar::is_summit(const float* map, size_t row, size_t column) const
{
    const size_t width = columns(), own = row * width + column;
    bool topped = false;
    for (size_t y : neighbours(row, rows()))
        for (size_t x : d_columns.neighbours(column)) {
            const size_t other = y * width + x;
            topped |= (map[other] > map[own]) | ((map[other] == map[own]) & (other < own));
        }
    return !topped;
}

} // namespace gr::friqir
