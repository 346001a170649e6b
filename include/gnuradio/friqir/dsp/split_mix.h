// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

namespace gr::friqir {

//! The first outputs of the generator SplitMix64.
inline void split_mix(uint64_t seed, size_t count, uint64_t* words)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t z = seed += 0x9E3779B97F4A7C15;
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
        z = (z ^ z >> 27) * 0x94D049BB133111EB;
        words[i] = z ^ z >> 31;
    }
}

} // namespace gr::friqir
