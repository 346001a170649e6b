// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dispatch.h"
#include <gnuradio/friqir/burst_layout.h>

// All of this is inline, so that vectorised() compiles it for each instruction set.

namespace gr::friqir {

//! out[c] = in[mirror of c], for columns from `first`, which is not 0, up to `last`.
inline void
copy_mirrored(const cfloat* in, size_t width, size_t first, size_t last, cfloat* __restrict out)
{
    // As whole words: GCC does not vectorise pairs of floats that are read backwards.
    for (size_t c = first; c < last; c++) {
        uint64_t cell;
        std::memcpy(&cell, in + width - c, sizeof cell);
        std::memcpy(static_cast<void*>(out + c), &cell, sizeof cell);
    }
}

//! The v of channel_model under a design rule, for `length` columns. u and v start at `first`.
inline void
image_under_rule(const cfloat* u, size_t width, size_t first, size_t length, float sign, cfloat* v)
{
    scale(u, v, length, sign);
    for (size_t edge : { size_t{ 0 }, width / 2 })
        if (edge >= first && edge < first + length)
            store(v, edge - first, std::conj(u[edge - first]));
}

//! The v of channel_model.
inline void image_of(const burst_layout& layout, const cfloat* u, size_t symbol, cfloat* v)
{
    const size_t width = layout.subcarriers();
    if (layout.mirrored())
        return image_under_rule(u, width, 0, width, symbol % 2 ? -1.0f : 1.0f, v);
    v[0] = u[0];
    copy_mirrored(u, width, 1, width, v);
    for (size_t c = 0; c < width; c++)
        store(v, c, std::conj(load(v, c)));
}

} // namespace gr::friqir
