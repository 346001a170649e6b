// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

namespace gr::friqir {

/*!
 * Decodes `count` bits if the signs of their soft bits, A0 B0 A1 B1 ..., are a codeword already.
 *
 * No other is then likelier, so a strong signal needs no search. It gives up at the first flaw,
 * and returns false.
 */
bool decode_if_flawless(const int8_t* soft, size_t count, bool terminated, uint8_t* bytes);

} // namespace gr::friqir
