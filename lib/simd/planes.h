// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dispatch.h"

// Element-wise work on complex numbers, in pairs or with their parts apart.
namespace gr::friqir {

inline cfloat at(planes values, size_t i) { return { values.re[i], values.im[i] }; }

inline void store(planes values, size_t i, cfloat value)
{
    values.re[i] = value.real();
    values.im[i] = value.imag();
}

//! Element i becomes value(i), which may read only that element of `out`.
template <typename Out, typename Value>
void generate(Out out, size_t count, Value value)
{
    vectorised([=] {
#pragma GCC ivdep
        for (size_t i = 0; i < count; i++)
            store(out, i, value(i));
    });
}

inline void clear(planes values, size_t first, size_t end)
{
    std::fill(values.re + first, values.re + end, 0.0f);
    std::fill(values.im + first, values.im + end, 0.0f);
}

template <typename T>
void copy_backwards(const T* in, size_t count, T* __restrict out)
{
    // As whole words: GCC does not vectorise pairs of floats that are read backwards.
    using word = std::conditional_t<sizeof(T) == sizeof(uint64_t), uint64_t, uint32_t>;
    static_assert(sizeof(word) == sizeof(T));
    for (size_t i = 0; i < count; i++) {
        word value;
        std::memcpy(&value, in + count - 1 - i, sizeof value);
        std::memcpy(static_cast<void*>(out + i), &value, sizeof value);
    }
}

//! conj(x(-k)) of a grid's row. Column 0 holds subcarrier -width/2, which is its own mirror.
inline void mirror_image(const cfloat* row, size_t width, cfloat* image)
{
    image[0] = row[0];
    copy_backwards(row + 1, width - 1, image + 1);
    for (size_t c = 0; c < width; c++)
        store(image, c, std::conj(load(image, c)));
}

} // namespace gr::friqir
