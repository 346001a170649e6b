// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/dispatch.h"

namespace gr::friqir::selection {

inline float by_selection(const float* values, size_t count, float* scratch)
{
    if (std::any_of(values, values + count, [](float value) { return std::isnan(value); }))
        return NAN; // it has no place in an order
    float* middle = scratch + count / 2;
    std::nth_element(scratch, middle, std::copy_n(values, count, scratch));
    return (*middle + *std::max_element(scratch, middle)) / 2;
}

//! A level, and how many more than half of the values lie under it.
struct probe {
    float level;
    int excess;
};

inline probe probe_at(float level, const float* values, size_t count)
{
    int under = 0;
#pragma GCC unroll 4
    for (size_t i = 0; i < count; i++)
        under += values[i] < level;
    return { level, under - static_cast<int>(count / 2) };
}

//! Two levels that the median lies between all but always, and that few outliers cannot move far.
inline std::pair<float, float> likely_bounds(const float* values, size_t count)
{
    constexpr size_t triples = 10;
    const size_t step = count / (3 * triples);
    float low = INFINITY, high = -INFINITY;
    for (size_t i = 0; i < triples; i++) {
        const float a = values[i * step], b = values[(i + triples) * step];
        const float c = values[(i + 2 * triples) * step];
        const float middle = std::max(std::min(a, b), std::min(std::max(a, b), c));
        low = std::min(low, middle);
        high = std::max(high, middle);
    }
    return { low, high };
}

//! A level with half of the values under it. Counting vectorises, and selection does not.
inline std::optional<float> dividing_level(const float* values, size_t count)
{
    const auto bounds = likely_bounds(values, count);
    probe low = probe_at(bounds.first, values, count),
          high = probe_at(bounds.second, values, count);
    for (int step = 0; step < 32 && low.excess < 0 && high.excess > 0; step++) {
        // Interpolation finds the middle of noise in a few steps; halving bounds the worst case.
        const float share = step < 6 ? low.excess / float(low.excess - high.excess) : 0.5f;
        const probe next = probe_at(low.level + share * (high.level - low.level), values, count);
        (next.excess < 0 ? low : high) = next;
    }
    if (low.excess != 0 && high.excess != 0)
        return std::nullopt;
    return low.excess == 0 ? low.level : high.level;
}

//! The mean of the nearest values on either side of a level.
inline float between_neighbours(float level, const float* values, size_t count)
{
    // Integers in the order of the floats, as the compiler vectorises no minimum of floats.
    const auto rank = [](int32_t bits) { return bits ^ ((bits >> 31) & INT32_MAX); };
    int32_t under = INT32_MIN, over = INT32_MAX, disordered = 0;
    for (size_t i = 0; i < count; i++) {
        const auto bits = bit_cast<int32_t>(values[i]);
        const int32_t is_under = -(values[i] < level);
        under = std::max(under, (rank(bits) & is_under) | (INT32_MIN & ~is_under));
        over = std::min(over, (rank(bits) & ~is_under) | (INT32_MAX & is_under));
        disordered |= values[i] != values[i];
    }
    return disordered ? NAN : (bit_cast<float>(rank(under)) + bit_cast<float>(rank(over))) / 2;
}

//! The median of an even number of values, or NaN if one of them is. `scratch` holds as many.
inline float median(const float* values, size_t count, float* scratch)
{
    std::optional<float> found;
    vectorised([=, &found] {
        if (const auto level = dividing_level(values, count))
            found = between_neighbours(*level, values, count);
    });
    return found ? *found : by_selection(values, count, scratch);
}

} // namespace gr::friqir::selection
