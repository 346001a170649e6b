// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

namespace gr::friqir::viterbi {

constexpr int16_t typical_soft_bit = 32;
constexpr int16_t largest_soft_bit = 511;

/*!
 * Decodes `count` bits of the rate-1/2 code from two soft bits each.
 *
 * The codeword is cut into overlapping pieces that run side by side, one to a SIMD lane, so no
 * step needs a shuffle. Survivors merge well within the overlap, even at rate 3/4.
 */
void decode(const int16_t* soft, size_t count, bool terminated, uint8_t* bits);

} // namespace gr::friqir::viterbi
