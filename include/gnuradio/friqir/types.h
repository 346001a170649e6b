// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// What nearly every kernel needs, so that the others do not repeat it.
#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <memory>
#include <new>
#include <numeric>
#include <optional>
#include <stdexcept>
#include <tuple>
#include <utility>
#include <vector>

namespace gr::friqir {

using cfloat = std::complex<float>;
using cdouble = std::complex<double>;

constexpr double two_pi = 6.283185307179586476925;

// The operators of std::complex handle infinities in a library call, which stops vectorisation.
inline cfloat mul(cfloat a, cfloat b)
{
    return { a.real() * b.real() - a.imag() * b.imag(), a.real() * b.imag() + a.imag() * b.real() };
}

//! a * conj(b)
inline cfloat mul_conj(cfloat a, cfloat b)
{
    return { a.real() * b.real() + a.imag() * b.imag(), a.imag() * b.real() - a.real() * b.imag() };
}

inline float power(cfloat a) { return a.real() * a.real() + a.imag() * a.imag(); }

//! exp(2 pi j cycles)
inline cdouble phasor(double cycles)
{
    return std::polar(1.0, two_pi * (cycles - std::rint(cycles)));
}

template <typename T>
struct cache_line_allocator {
    using value_type = T;
    static constexpr std::align_val_t alignment{ 64 };

    cache_line_allocator() = default;
    template <typename U>
    cache_line_allocator(const cache_line_allocator<U>&)
    {
    }
    T* allocate(size_t n) { return static_cast<T*>(::operator new(n * sizeof(T), alignment)); }
    void deallocate(T* memory, size_t) { ::operator delete(memory, alignment); }
    bool operator==(const cache_line_allocator&) const { return true; }
    bool operator!=(const cache_line_allocator&) const { return false; }
};

template <typename T>
using aligned_vector = std::vector<T, cache_line_allocator<T>>;

//! Complex numbers with their parts in two arrays, which suits SIMD better than pairs.
struct planes {
    float *re, *im;

    planes operator+(size_t offset) const { return { re + offset, im + offset }; }
    planes swapped() const { return { im, re }; }
};

//! One burst cannot be used. Python sees it as SpoiledBurst.
struct spoiled_burst : std::runtime_error {
    using std::runtime_error::runtime_error;
};

//! Also refuses a power so high that sums of it would overflow.
inline void require_finite(double power)
{
    if (!(power < 1e30))
        throw spoiled_burst("the burst holds NaN or infinity");
}

} // namespace gr::friqir
