// SPDX-License-Identifier: GPL-3.0-or-later
#include "flawless_codeword.h"
#include "parity.h"
#include "simd/dispatch.h"

#include <algorithm>

namespace gr::friqir {
namespace {

constexpr size_t memory = convolutional_code::memory, chunk = 1024;
constexpr unsigned taps_a = convolutional_code::taps_a, taps_b = convolutional_code::taps_b;

// As polynomials, undo_a taps_a + undo_b taps_b = 1.
constexpr unsigned undo_a = 024, undo_b = 037;

//! Eight bits that are one to a byte, the first highest.
uint8_t packed(const uint8_t* bits)
{
    constexpr bool is_little = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
    uint64_t word;
    std::memcpy(&word, bits, sizeof word);
    return static_cast<uint8_t>(word * (is_little ? 0x8040201008040201 : 0x0102040810204080) >> 56);
}

} // namespace

bool decode_if_flawless(const int8_t* soft, size_t count, bool terminated, uint8_t* bytes)
{
    uint8_t flaws = 0;
    vectorised([=, &flaws] {
        uint8_t a[memory + chunk] = {}, b[memory + chunk] = {}, bits[chunk];
        for (size_t done = 0; done < count && !flaws; done += chunk) {
            const size_t length = std::min(chunk, count - done);
            for (size_t n = 0; n < length; n++) {
                a[memory + n] = soft[2 * (done + n)] > 0;
                b[memory + n] = soft[2 * (done + n) + 1] > 0;
            }
            // Each output through the other's taps gives the same.
            uint8_t unequal = 0;
            for (size_t n = 0; n < length; n++) {
                unequal |= parity_of<taps_b>(a + n) ^ parity_of<taps_a>(b + n);
                bits[n] = parity_of<undo_a>(a + n) ^ parity_of<undo_b>(b + n);
            }
            flaws = unequal;
            std::fill(bits + length, bits + chunk, 0);
            uint8_t whole[chunk / 8];
            for (size_t n = 0; n < chunk / 8; n++)
                whole[n] = packed(bits + 8 * n);
            std::copy_n(whole, (length + 7) / 8, bytes + done / 8);
            std::copy_n(a + chunk, memory, a);
            std::copy_n(b + chunk, memory, b);
        }
    });
    for (size_t n = count - std::min(count, memory); terminated && n < count && !flaws; n++)
        flaws = bytes[n / 8] >> (7 - n % 8) & 1;
    return !flaws;
}

} // namespace gr::friqir
