// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/slope.h"
#include "simd/planes.h"

// What the two matchers of a preamble do to its samples.
namespace gr::friqir {

//! Arrays in this thread's scratch memory, which last until it asks again.
template <size_t Arrays>
std::array<planes, Arrays> room_for(size_t count)
{
    thread_local aligned_vector<float> memory;
    const size_t apart = whole_packs(count) + 5 * lanes::widest; // and so in other cache sets
    memory.resize(std::max(memory.size(), 2 * Arrays * apart));
    std::array<planes, Arrays> arrays;
    for (size_t a = 0; a < Arrays; a++)
        arrays[a] = { &memory[2 * a * apart], &memory[(2 * a + 1) * apart] };
    return arrays;
}

template <typename Term>
cdouble complex_sum(size_t count, Term term)
{
    cdouble total;
    vectorised([&] { total = complex_sum_of<double>(count, term); });
    return total;
}

//! With zeros for those that are not finite, or nearly so.
inline void split_finite(const cfloat* samples, size_t count, planes out)
{
    generate(out, count, [=](size_t i) {
        const cfloat x = load(samples, i);
        const bool is_usable = power(x) < 1e24f;
        return cfloat(is_usable ? x.real() : 0, is_usable ? x.imag() : 0);
    });
}

inline void remove_mean(planes values, size_t count)
{
    const cfloat mean(complex_sum(count, [=](size_t i) { return at(values, i); }) / (1.0 * count));
    generate(values, count, [=](size_t i) { return at(values, i) - mean; });
}

} // namespace gr::friqir
