// SPDX-License-Identifier: GPL-3.0-or-later
// What a peak has to stand out of: the noise around it, and any ridge that it lies on.
#include "dsp/circular.h"
#include "simd/dispatch.h"
#include <gnuradio/friqir/radar/cfar.h>

namespace gr::friqir {
namespace {

// A row or column is a ridge if it is this far over the noise.
constexpr double ridge_over_noise = 2;
constexpr size_t cells_of_a_line = 48;

// The lowest third of noise lies under this share of its mean.
constexpr double tercile_of_noise = 0.4055;
// The quartiles of a steady amplitude in noise are 0.95 of the noise's apart, give or take.
constexpr double steady_spread = 1.25;
// Where the tail of an echo meets such a ridge, the two can make a peak of this amplitude.
constexpr double over_steady_ridge = 3;

size_t count_under(const float* values, size_t count, float level)
{
    uint32_t under = 0;
    for (size_t i = 0; i < count; i++)
        under += values[i] < level;
    return under;
}

//! The value with `rank` - 1 under it. For so few, counting beats the branches of a selection.
float ranked(const float* values, size_t count, size_t rank)
{
    constexpr size_t lanes = 16;
    float found = -INFINITY;
    vectorised([&] {
        for (size_t first = 0; first < count; first += lanes) {
            float own[lanes];
            uint32_t under[lanes] = {};
            for (size_t lane = 0; lane < lanes; lane++)
                own[lane] = values[std::min(first + lane, count - 1)];
            for (size_t i = 0; i < count; i++) {
#pragma GCC unroll 1
                for (size_t lane = 0; lane < lanes; lane++)
                    under[lane] += values[i] < own[lane];
            }
            for (size_t lane = 0; lane < lanes; lane++)
                found = std::max(found, under[lane] < rank ? own[lane] : -INFINITY);
        }
    });
    return found;
}

} // namespace

double cfar::noise_around(const float* map, const candidate& cell, double limit)
{
    const uint32_t height = rows(), width = columns(), row = cell.row, column = cell.column;
    const size_t all = d_values.size();
    const uint32_t* steps = d_settings.references.data();
    uint32_t* indices = d_indices.data();
    vectorised([=] {
        for (size_t i = 0; i < all; i++)
            indices[i] =
                wrapped(row + steps[i], height) * width + wrapped(column + steps[all + i], width);
    });
    const uint8_t* covered = d_covered.data();
    float* values = d_values.data();
    size_t count = 0;
    for (size_t i = 0; i < all; i++) {
        values[count] = map[indices[i]];
        count += !covered[indices[i]];
    }
    if (4 * count < all)
        for (count = 0; count < all; count++)
            values[count] = map[indices[count]];

    if (!d_settings.rank)
        return std::accumulate(values, values + count, 0.0) / count;
    // One count settles most cells.
    const size_t rank = std::max<size_t>(d_settings.rank * count / all, 1);
    if (count_under(values, count, limit / d_settings.to_mean) < rank)
        return INFINITY;
    return ranked(values, count, rank) * d_settings.to_mean;
}

bool cfar::ridge_explains(const float* map, const line& along, double amplitude, double noise) const
{
    // An odd hop misses the period that a comb of pilots gives a ridge.
    const size_t hop = (along.cells / cells_of_a_line) | 1;
    float values[2 * cells_of_a_line];
    size_t count = 0;
    for (size_t i = 0; i < along.cells; i += hop) {
        const size_t index = along.first + i * along.step;
        values[count] = map[index];
        count += !d_covered[index];
    }
    const double level = std::max(amplitude * amplitude / d_settings.threshold,
                                  ridge_over_noise * std::max<double>(noise, d_floor));
    if (3 * count_under(values, count, level * tercile_of_noise) >= count)
        return false;

    // A ridge that only the noise ripples, as from one subcarrier, hides less than a rough one.
    std::sort(values, values + count);
    const auto quartile = [&](size_t i) {
        return std::sqrt(std::max(values[i * count / 4], 0.0f));
    };
    const bool is_steady = quartile(3) - quartile(1) < steady_spread * std::sqrt(noise);
    return !is_steady || amplitude < std::max(quartile(2) + std::sqrt(d_settings.threshold * noise),
                                              over_steady_ridge * quartile(2));
}

void cfar::mark_main_lobe(const candidate& cell, bool covered)
{
    const size_t height = rows(), width = columns();
    const size_t up = std::min(d_rows.lobe, height / 2), left = std::min(d_columns.lobe, width / 2);
    const size_t top = wrapped(cell.row + height - up, height);
    const size_t first = wrapped(cell.column + width - left, width);
    const size_t length = std::min(2 * left + 1, width), head = std::min(length, width - first);
    for (size_t y = 0; y <= 2 * up; y++) {
        uint8_t* flags = d_covered.data() + wrapped(top + y, height) * width;
        std::fill_n(flags + first, head, covered);
        std::fill_n(flags, length - head, covered);
    }
}

} // namespace gr::friqir
