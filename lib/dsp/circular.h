// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

namespace gr::friqir {

//! For an index under twice the cells.
template <typename Index>
Index wrapped(Index index, Index cells)
{
    return index < cells ? index : index - cells;
}

inline std::array<size_t, 3> neighbours(size_t index, size_t cells)
{
    return { index ? index - 1 : cells - 1, index, index + 1 < cells ? index + 1 : 0 };
}

//! The value, moved by whole periods into the one that starts at `lowest`.
inline double around(double value, double period, double lowest)
{
    if (value >= lowest && value < lowest + period)
        return value;
    return value - period * std::floor((value - lowest) / period);
}

inline double centred(double value, double period) { return around(value, period, -period / 2); }

} // namespace gr::friqir
