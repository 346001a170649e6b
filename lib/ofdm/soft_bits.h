// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/dispatch.h"

// Log-likelihood ratios in a byte each, as the Viterbi decoder takes them.

namespace gr::friqir {

constexpr int8_t typical_soft_bit = 16;
constexpr int8_t largest_soft_bit = 127;

//! Finds the factor for quantise() from a geometric mean, which a few huge ratios cannot pull far.
class soft_scale
{
public:
    //! Calls visit(first, length) for all of `count` items if they are few, or else for a sample.
    template <typename Visit>
    static void sample(size_t count, Visit visit)
    {
        constexpr size_t runs = 128;
        constexpr double golden = 0.6180339887; // falls in step with no period of the items
        for (size_t i = 0; i < runs && i * longest_run < count; i++) {
            const double share = std::fmod(golden * static_cast<double>(i), 1);
            const size_t first =
                count <= runs * longest_run
                    ? i * longest_run
                    : static_cast<size_t>(share * static_cast<double>(count - longest_run));
            visit(first, std::min(longest_run, count - first));
        }
    }

    void add(const float* llrs, size_t count)
    {
        for (size_t i = 0; i < count; i++) {
            const uint32_t exponent = bit_cast<uint32_t>(llrs[i]) >> 23 & 0xff;
            const uint32_t tells = exponent - 1 < 0xfe; // zero, infinity and NaN have no size
            d_exponents += exponent * tells;
            d_count += tells;
        }
    }

    float factor() const
    {
        const double log2_mean = static_cast<double>(d_exponents) / std::max(d_count, 1u);
        return static_cast<float>(typical_soft_bit * std::exp2(std::min(126.5 - log2_mean, 100.0)));
    }

    static constexpr size_t longest_run = 32;

private:
    uint32_t d_exponents = 0, d_count = 0;
};

//! NaN becomes an erasure.
inline void quantise(const float* llrs, size_t count, float factor, int8_t* soft)
{
    // The sum leaves the nearest integer in its low bits. It is limited as an integer: with floats,
    // GCC makes a branch of each limit.
    constexpr float rounder = 0x1.8p23f;
    constexpr int32_t zero = 0x4b400000; // its bits
    for (size_t i = 0; i < count; i++) {
        const float x = llrs[i] * factor + rounder;
        int32_t word = std::min(bit_cast<int32_t>(x), zero + largest_soft_bit);
        word = std::max(word, zero - largest_soft_bit);
        soft[i] = static_cast<int8_t>(word & (std::isnan(x) ? 0 : 0xff));
    }
}

} // namespace gr::friqir
