// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/dispatch.h"
#include <gnuradio/friqir/fec/ldpc.h>

// Parity checks on one word's hard bits, a whole block at a time.

namespace gr::friqir::ldpc {

constexpr size_t longest_word = ldpc_code::columns * ldpc_code::largest_block;

//! A block of any code. Loops of a fixed length are quickest, so bytes past its end are junk.
struct block_bits {
    uint8_t bit[ldpc_code::largest_block] = {};

    void add(const uint8_t* other)
    {
        for (size_t i = 0; i < sizeof bit; i++)
            bit[i] ^= other[i];
    }
};

//! Holds each column twice in a row, so that a rotation is an offset.
class cyclic_word
{
public:
    explicit cyclic_word(size_t block) : d_block(block) {}

    //! Reads a whole block_bits from `bits`.
    void set(size_t column, const uint8_t* bits)
    {
        std::memcpy(d_twice[column], bits, sizeof(block_bits));
        std::memcpy(d_twice[column] + d_block, bits, sizeof(block_bits));
    }

    const uint8_t* rotated(const ldpc_code::circulant& by) const
    {
        return d_twice[by.column] + by.shift;
    }

    //! What the first `columns` columns add to each check of a layer.
    block_bits sum(const ldpc_code::layer& layer, size_t columns) const
    {
        block_bits total;
        for (const auto& circulant : layer)
            if (circulant.column < columns)
                total.add(rotated(circulant));
        return total;
    }

private:
    size_t d_block;
    alignas(64) uint8_t d_twice[ldpc_code::columns][2 * sizeof(block_bits)];
};

} // namespace gr::friqir::ldpc
