// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

namespace gr::friqir {

/*!
 * Decodes `count` bits of the rate-1/2 code from two soft bits each.
 *
 * The codeword is cut into overlapping pieces that run side by side, one to a SIMD lane, so no
 * step needs a shuffle. Survivors merge well within the overlap, even at rate 3/4.
 */
class viterbi
{
public:
    viterbi(size_t count, bool terminated);

    //! The caller fills these 2 * count: A0 B0 A1 B1 ...
    int8_t* soft_bits();

    //! Writes (count + 7) / 8 bytes, the first bit highest.
    void decode(uint8_t* bytes) const;

private:
    size_t d_count, d_piece;
    std::unique_ptr<int8_t[]> d_padded;
};

} // namespace gr::friqir
