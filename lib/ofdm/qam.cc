// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/lanes.h"
#include "soft_bits.h"
#include <gnuradio/friqir/ofdm/qam.h>

#include <limits>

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
        if constexpr (levels == 2) {
            llrs[0] = x * (4 * unit() * weight);
            return;
        }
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

    static void demap(cfloat x, float variance, float* llrs)
    {
        demap_axis(x.real(), variance, llrs);
        if (axes == 2)
            demap_axis(x.imag(), variance, llrs + axis_bits);
    }

    static float error_power(cfloat estimate, float variance)
    {
        const cfloat x = estimate * (1 / (1 - variance + smallest_variance));
        return power({ axis_error(x.real()), axes == 2 ? axis_error(x.imag()) : x.imag() });
    }
};

template <typename Body>
void with_constellation(int order, Body body)
{
    lanes::with_known_size<1, 2, 4, 6, 8>(order, [&](auto known) {
        if constexpr (known == 0)
            throw std::invalid_argument("a symbol has 1, 2, 4, 6 or 8 bits");
        else
            vectorised([&] { body(constellation<decltype(known)::value>{}); });
    });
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
        for (size_t i = 0; i < symbols; i++)
            points.demap(load(estimates, i), variance[i], llrs + i * points.order);
    });
}

double qam_error_power(const cfloat* estimates, const float* variance, size_t symbols, int order)
{
    double total = 0;
    with_constellation(order, [&](auto points) {
        total = sum_of(
            symbols, [=](size_t i) { return points.error_power(load(estimates, i), variance[i]); });
    });
    return symbols > 0 ? total / static_cast<double>(symbols) : 0;
}

double qam_soft_bits(const cfloat* estimates,
                     const float* variance,
                     size_t symbols,
                     int order,
                     float factor,
                     int8_t* soft)
{
    constexpr size_t block = 32; // whole registers, of bytes too
    double total = 0;
    with_constellation(order, [=, &total](auto points) {
        constexpr size_t bits = decltype(points)::order;
        alignas(64) float errors[block] = {};
        // The last block is filled up with a point, which adds no error.
        const size_t whole = symbols / block * block, rest = symbols - whole;
        alignas(64) float last_x[2 * block], last_v[block] = {};
        for (size_t i = 0; i < 2 * block; i++)
            last_x[i] = i % 2 < points.axes ? points.unit() : 0;
        std::memcpy(last_x, estimates + whole, rest * sizeof(cfloat));
        std::copy_n(variance + whole, rest, last_v);
        int8_t last_soft[block * bits];

        for (size_t done = 0; done < symbols; done += block) {
            const bool is_whole = done < whole;
            const cfloat* x = is_whole ? estimates + done : reinterpret_cast<cfloat*>(last_x);
            const float* v = is_whole ? variance + done : last_v;
            alignas(64) float llrs[block * bits];
#pragma GCC ivdep
#pragma GCC unroll 1
            for (size_t i = 0; i < block; i++) {
                points.demap(load(x, i), v[i], llrs + i * bits);
                errors[i] += points.error_power(load(x, i), v[i]);
            }
            quantise(llrs, block * bits, factor, is_whole ? soft + done * bits : last_soft);
        }
        std::copy_n(last_soft, rest * bits, soft + whole * bits);
        total = sum_of<float>(block, [&](size_t i) { return errors[i]; });
    });
    return total;
}

} // namespace gr::friqir
