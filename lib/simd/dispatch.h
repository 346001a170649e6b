// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

namespace gr::friqir {

enum class simd_path { baseline, avx2, avx512 };

simd_path active_simd_path();

template <size_t N>
using constant = std::integral_constant<size_t, N>;

#if defined(__x86_64__)
template <typename Body>
__attribute__((flatten, target("avx2,fma"))) void run_with_avx2(Body body)
{
    body(constant<8>());
}

template <typename Body>
__attribute__((flatten, target("avx512f,avx512bw,avx512dq,avx512vl,fma"))) void
run_with_avx512(Body body)
{
    body(constant<16>());
}
#endif

template <typename Body>
__attribute__((flatten, noinline)) void run_with_baseline(Body body)
{
    body(constant<4>());
}

/*!
 * Runs `body` compiled for the active instruction set, and tells it the floats in a register.
 *
 * The body and all it calls are inlined into one copy for each set, so a kernel is written once.
 * NEON is part of the baseline on ARM64.
 */
template <typename Body>
void with_width(Body body)
{
#if defined(__x86_64__)
    const simd_path path = active_simd_path();
    if (path == simd_path::avx512)
        return run_with_avx512(body);
    if (path == simd_path::avx2)
        return run_with_avx2(body);
#endif
    run_with_baseline(body);
}

//! The same for plain loops, which the compiler vectorises.
template <typename Body>
void vectorised(Body body)
{
    with_width([body](auto) { body(); });
}

//! This thread's scratch memory for one class. It only ever grows, so most calls allocate nothing.
template <typename Owner>
cfloat* thread_scratch(size_t count)
{
    thread_local aligned_vector<cfloat> memory;
    if (memory.size() < count)
        memory.resize(count);
    return memory.data();
}

// GCC vectorises loads and stores of floats, but not those of whole std::complex values.
inline cfloat load(const cfloat* array, size_t i)
{
    const auto* parts = reinterpret_cast<const float*>(array);
    return { parts[2 * i], parts[2 * i + 1] };
}

inline void store(cfloat* array, size_t i, cfloat value)
{
    auto* parts = reinterpret_cast<float*>(array);
    parts[2 * i] = value.real();
    parts[2 * i + 1] = value.imag();
}

//! std::bit_cast of C++20.
template <typename To, typename From>
To bit_cast(From from)
{
    static_assert(sizeof(To) == sizeof(From));
    To to;
    std::memcpy(&to, &from, sizeof to);
    return to;
}

inline void scale(const cfloat* in, cfloat* out, size_t count, float factor)
{
    for (size_t i = 0; i < count; i++)
        store(out, i, load(in, i) * factor);
}

//! The N sums of term(0) ... term(count - 1), each an array, added in the same order on every path.
template <size_t N, typename Partial = float, typename Term>
std::array<double, N> sums_of(size_t count, Term term)
{
    constexpr size_t lanes = 16;
    Partial partial[N][lanes] = {};
    size_t i = 0;
    for (; i + lanes <= count; i += lanes) {
#pragma GCC unroll 1
        for (size_t lane = 0; lane < lanes; lane++) {
            const auto terms = term(i + lane);
            for (size_t n = 0; n < N; n++)
                partial[n][lane] += terms[n];
        }
    }
    std::array<double, N> totals = {};
    for (; i < count; i++)
        for (size_t n = 0; n < N; n++)
            totals[n] += term(i)[n];
    for (size_t n = 0; n < N; n++) {
        for (size_t half = lanes / 2; half > 0; half /= 2)
            for (size_t lane = 0; lane < half; lane++)
                partial[n][lane] += partial[n][lane + half];
        totals[n] += partial[n][0];
    }
    return totals;
}

template <typename Partial = double, typename Term>
double sum_of(size_t count, Term term)
{
    return sums_of<1, Partial>(count, [=](size_t i) { return std::array{ term(i) }; })[0];
}

template <typename Partial = float, typename Term>
cdouble complex_sum_of(size_t count, Term term)
{
    const auto [re, im] = sums_of<2, Partial>(count, [=](size_t i) {
        const cfloat z = term(i);
        return std::array{ z.real(), z.imag() };
    });
    return { re, im };
}

} // namespace gr::friqir
