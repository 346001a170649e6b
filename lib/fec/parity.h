// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/fec/convolutional.h>

namespace gr::friqir {

//! Of those of seven bits, one to a byte, that `Taps` picks. Its lowest bit picks the newest.
template <unsigned Taps>
uint8_t parity_of(const uint8_t* oldest)
{
    constexpr size_t memory = convolutional_code::memory;
    uint8_t sum = 0;
    for (size_t age = 0; age <= memory; age++)
        sum ^= Taps >> age & 1 ? oldest[memory - age] : 0;
    return sum & 1;
}

} // namespace gr::friqir
