// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/lanes.h"

#if defined(__x86_64__)
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

// Registers of L bytes, with the saturating arithmetic that the compiler cannot find by itself.

namespace gr::friqir::ldpc {

template <size_t L>
struct register_of {
    typedef int8_t type __attribute__((vector_size(L), aligned(L), may_alias));
    typedef uint8_t sizes __attribute__((vector_size(L), aligned(L), may_alias));
};

template <size_t L>
using bytes = typename register_of<L>::type;

//! Unsigned, for magnitudes and for arithmetic that wraps.
template <size_t L>
using sizes = typename register_of<L>::sizes;

// These work in place. Without inlining, AVX2 and the baseline would pass a value differently.
#if defined(__x86_64__)
inline void add_saturating(bytes<16>& x, const bytes<16>& y)
{
    x = (bytes<16>)_mm_adds_epi8((__m128i)x, (__m128i)y);
}

inline void subtract_saturating(bytes<16>& x, const bytes<16>& y)
{
    x = (bytes<16>)_mm_subs_epi8((__m128i)x, (__m128i)y);
}

__attribute__((target("avx2"))) inline void add_saturating(bytes<32>& x, const bytes<32>& y)
{
    x = (bytes<32>)_mm256_adds_epi8((__m256i)x, (__m256i)y);
}

__attribute__((target("avx2"))) inline void subtract_saturating(bytes<32>& x, const bytes<32>& y)
{
    x = (bytes<32>)_mm256_subs_epi8((__m256i)x, (__m256i)y);
}

__attribute__((target("avx2"))) inline void drop_sign(bytes<32>& x)
{
    x = (bytes<32>)_mm256_abs_epi8((__m256i)x);
}
#elif defined(__aarch64__)
inline void add_saturating(bytes<16>& x, const bytes<16>& y) { x = vqaddq_s8(x, y); }

inline void subtract_saturating(bytes<16>& x, const bytes<16>& y) { x = vqsubq_s8(x, y); }
#else
inline void add_saturating(bytes<16>& x, const bytes<16>& y)
{
    for (size_t i = 0; i < 16; i++)
        x[i] = static_cast<int8_t>(std::clamp(x[i] + y[i], INT8_MIN, INT8_MAX));
}

inline void subtract_saturating(bytes<16>& x, const bytes<16>& y)
{
    for (size_t i = 0; i < 16; i++)
        x[i] = static_cast<int8_t>(std::clamp(x[i] - y[i], INT8_MIN, INT8_MAX));
}
#endif

template <typename V>
V least(const V& a, const V& b)
{
    return a < b ? a : b;
}

template <typename V>
V greatest(const V& a, const V& b)
{
    return a > b ? a : b;
}

//! a - b, or 0 if that is less.
template <typename V>
V excess(const V& a, const V& b)
{
    return greatest(a, b) - b;
}

inline void drop_sign(bytes<16>& x) { x = (bytes<16>)least((sizes<16>)x, -(sizes<16>)x); }

//! That of -128 is 128.
template <size_t L>
sizes<L> magnitude(const bytes<L>& x)
{
    bytes<L> size = x;
    drop_sign(size);
    return (sizes<L>)size;
}

//! -x where `sign` is negative, and x elsewhere.
template <size_t L>
bytes<L> times_sign(const bytes<L>& x, const bytes<L>& sign)
{
    const bytes<L> negative = sign < 0;
    return (x ^ negative) - negative;
}

template <size_t L>
bool all_negative(const bytes<L>& x)
{
    uint64_t parts[L / 8], all = 0x8080808080808080;
    std::memcpy(parts, &x, L);
    for (uint64_t part : parts)
        all &= part;
    return all == 0x8080808080808080;
}

constexpr size_t tile = 16;

//! Of a matrix of bytes. Its sides are multiples of `tile`.
inline void transpose(const int8_t* in, size_t rows, size_t columns, int8_t* out)
{
    using lanes::unrolled;
    for (size_t row = 0; row < rows; row += tile)
        for (size_t column = 0; column < columns; column += tile) {
            bytes<tile> x[tile];
            unrolled<tile>(
                [&](auto i) { std::memcpy(x + i, in + (row + i) * columns + column, tile); });
            unrolled<4>([&](auto step) {
                constexpr size_t apart = tile / 2 >> step;
                unrolled<tile>([&](auto i) {
                    if constexpr ((i & apart) == 0)
                        lanes::shuffle<lanes::zip<tile>>(
                            x[i], x[i + apart], std::make_index_sequence<tile>());
                });
            });
            unrolled<tile>(
                [&](auto i) { std::memcpy(out + (column + i) * rows + row, x + i, tile); });
        }
}

} // namespace gr::friqir::ldpc
