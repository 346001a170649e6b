// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <stdexcept>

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

//! exp(2 pi j turns)
inline cdouble phasor(double turns) { return std::polar(1.0, two_pi * (turns - std::rint(turns))); }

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
