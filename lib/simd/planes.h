// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dispatch.h"

// Element-wise work on complex numbers whose parts lie apart.
namespace gr::friqir {

inline cfloat at(planes values, size_t i) { return { values.re[i], values.im[i] }; }

//! Element i becomes value(i), which may read only that element of `out`.
template <typename Value>
void generate(planes out, size_t count, Value value)
{
    vectorised([=] {
#pragma GCC ivdep
        for (size_t i = 0; i < count; i++) {
            const cfloat z = value(i);
            out.re[i] = z.real();
            out.im[i] = z.imag();
        }
    });
}

inline void clear(planes values, size_t first, size_t end)
{
    std::fill(values.re + first, values.re + end, 0.0f);
    std::fill(values.im + first, values.im + end, 0.0f);
}

} // namespace gr::friqir
