// SPDX-License-Identifier: GPL-3.0-or-later
#include "dispatch.h"
#include <gnuradio/friqir/qam.h>

#include <algorithm>
#include <limits>
#include <stdexcept>

namespace gr::friqir {
namespace {

constexpr float smallest_variance = 1e-12f;

template <int Order>
struct constellation {
    static constexpr int order = Order;
    static constexpr int axes = Order == 1 ? 1 : 2;
    static constexpr int axis_bits = Order / axes;
    static constexpr int levels = 1 << axis_bits;

    //! Half the distance between two levels.
    static float unit() { return std::sqrt(3.0f / (axes * (levels * levels - 1))); }
    static float level(int index) { return unit() * static_cast<float>(2 * index + 1 - levels); }

    static float map_axis(const uint8_t* bits)
    {
        int index = 0;
        for (int b = 0; b < axis_bits; b++)
            index = index << 1 | ((index ^ bits[b]) & 1);
        return level(index);
    }

    static void demap_axis(float x, float variance, float* llrs)
    {
        const float weight = 1 / std::max(variance, smallest_variance);
#pragma GCC unroll 4
        for (int b = 0; b < axis_bits; b++) {
            constexpr float lowest = std::numeric_limits<float>::lowest();
            float best[2] = { lowest, lowest };
#pragma GCC unroll 16
            for (int index = 0; index < levels; index++) {
                const int bit = (index ^ index >> 1) >> (axis_bits - 1 - b) & 1;
                const float likelihood = level(index) * (2 * x - (1 - variance) * level(index));
                best[bit] = best[bit] > likelihood ? best[bit] : likelihood;
            }
            llrs[b] = (best[1] - best[0]) * weight;
        }
    }

    static float axis_error(float x)
    {
        // Each fold about a decision boundary halves the levels that remain.
        for (int b = axis_bits - 1; b >= 0; b--)
            x = std::abs(x) - unit() * static_cast<float>(1 << b);
        return x;
    }
};

template <typename Body>
void with_constellation(int order, Body body)
{
    switch (order) {
    case 1:
        return vectorised([&] { body(constellation<1>{}); });
    case 2:
        return vectorised([&] { body(constellation<2>{}); });
    case 4:
        return vectorised([&] { body(constellation<4>{}); });
    case 6:
        return vectorised([&] { body(constellation<6>{}); });
    case 8:
        return vectorised([&] { body(constellation<8>{}); });
    default:
        throw std::invalid_argument("a symbol has 1, 2, 4, 6 or 8 bits");
    }
}

} // namespace

void qam_map(const uint8_t* bits, size_t symbols, int order, cfloat* out)
{
    with_constellation(order, [=](auto points) {
        for (size_t i = 0; i < symbols; i++) {
            const uint8_t* label = bits + i * points.order;
            const float q = points.axes == 2 ? points.map_axis(label + points.axis_bits) : 0;
            store(out, i, { points.map_axis(label), q });
        }
    });
}

void qam_demap(
    const cfloat* estimates, const float* variance, size_t symbols, int order, float* llrs)
{
    with_constellation(order, [=](auto points) {
        for (size_t i = 0; i < symbols; i++) {
            const cfloat x = load(estimates, i);
            const float v = variance[i];
            points.demap_axis(x.real(), v, llrs + i * points.order);
            if (points.axes == 2)
                points.demap_axis(x.imag(), v, llrs + i * points.order + points.axis_bits);
        }
    });
}

double qam_error_power(const cfloat* estimates, const float* variance, size_t symbols, int order)
{
    double total = 0;
    with_constellation(order, [&](auto points) {
        total = sum_of(symbols, [=](size_t i) {
            const cfloat x = load(estimates, i) * (1 / (1 - variance[i] + smallest_variance));
            const float q = points.axes == 2 ? points.axis_error(x.imag()) : x.imag();
            return power({ points.axis_error(x.real()), q });
        });
    });
    return symbols > 0 ? total / static_cast<double>(symbols) : 0;
}

} // namespace gr::friqir
