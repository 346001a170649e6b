// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>

namespace gr::friqir {

//! The value, moved by whole periods into the one that starts at `lowest`.
inline double around(double value, double period, double lowest)
{
    if (value >= lowest && value < lowest + period)
        return value;
    return value - period * std::floor((value - lowest) / period);
}

inline double centred(double value, double period) { return around(value, period, -period / 2); }

} // namespace gr::friqir
