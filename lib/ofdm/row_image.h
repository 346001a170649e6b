// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/dispatch.h"
#include <gnuradio/friqir/ofdm/burst_layout.h>

// All of this is inline, so that vectorised() compiles it for each instruction set.

namespace gr::friqir {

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

//! The v of channel_model.
inline void image_of(const burst_layout& layout, const cfloat* u, size_t symbol, cfloat* v)
{
    const size_t width = layout.subcarriers();
    if (layout.mirrored()) {
        scale(u, v, width, symbol % 2 ? -1.0f : 1.0f);
        for (size_t edge : { size_t{ 0 }, width / 2 })
            v[edge] = std::conj(u[edge]);
        return;
    }
    v[0] = u[0];
    copy_backwards(u + 1, width - 1, v + 1);
    for (size_t c = 0; c < width; c++)
        store(v, c, std::conj(load(v, c)));
}

} // namespace gr::friqir
