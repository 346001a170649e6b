// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

// All that is random is a hash of its time, so that it does not depend on how a stream is cut.
namespace gr::friqir::random {

inline uint64_t hash(uint64_t x)
{
    x *= 0x9e3779b97f4a7c15;
    for (int round = 0; round < 2; round++)
        x = (x ^ x >> 32) * 0xd6e8feb86659fd93;
    return x;
}

//! Draw number `index` of the sequence `key`. It may be the key of another sequence.
inline uint64_t draw(uint64_t key, uint64_t index) { return hash(hash(key + 1) ^ index); }

//! From 0 to 1.
inline double uniform(uint64_t bits) { return double(bits >> 11) * 0x1p-53; }

} // namespace gr::friqir::random
