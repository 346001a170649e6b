// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ldpc_bytes.h"
#include <gnuradio/friqir/fec/ldpc.h>

// The LDPC decoder's inner loops, for L codewords side by side. Here a ratio is negative for a 1,
// so that a check is the XOR of sign bits.

namespace gr::friqir::ldpc {

#ifndef TUNE
#define TUNE constexpr
#endif

//! The difference of two messages fits a byte.
constexpr int8_t largest_message = 63;
TUNE uint8_t offset = 2;

template <size_t L>
struct min_sum {
    const ldpc_code& code;
    const uint16_t* edges; //!< The bits of each check in turn.
    bytes<L>* posteriors;  //!< For each bit, the channel's ratio plus the messages to it.
    bytes<L>* messages;    //!< For each edge, from the check to the bit.

    //! Updates every check once, in the lanes where `running` is all ones.
    void iterate(const bytes<L>& running, bool corrected) const
    {
        const uint16_t* bits = edges;
        bytes<L>* sent = messages;
        const min_sum self = *this; // a copy, which stores of bytes cannot alias
        const bytes<L> mask = running;
        const sizes<L> correction = corrected ? sizes<L>{} + offset : sizes<L>{};
        for (const auto& layer : code.layers())
            lanes::with_known_size<7, 8, 11>(layer.size(), [&](auto known) {
                const size_t degree = known ? known : layer.size();
                for (size_t left = code.block(); left > 0; left--, bits += degree, sent += degree)
                    self.update_check(bits, degree, sent, mask, correction);
            });
    }

    //! Negative in the lanes that fail a check or still have an erasure, or that are not `asked`.
    bytes<L> failing(const bytes<L>& asked) const
    {
        bytes<L> failed = ~asked;
        const uint16_t* bits = edges;
        for (const auto& layer : code.layers()) {
            if (all_negative<L>(failed))
                return failed;
            for (size_t check = 0; check < code.block(); check++) {
                bytes<L> parity{};
                for (size_t i = 0; i < layer.size(); i++)
                    parity ^= posteriors[*bits++];
                failed |= parity;
            }
        }
        for (size_t bit = 0; bit < code.length(); bit++)
            failed |= posteriors[bit] == 0;
        return failed;
    }

private:
    void update_check(const uint16_t* bits,
                      size_t degree,
                      bytes<L>* sent,
                      const bytes<L>& running,
                      const sizes<L>& correction) const
    {
        bytes<L> received[ldpc_code::columns], parity{};
        sizes<L> smallest = ~sizes<L>{}, second = smallest;
        for (size_t i = 0; i < degree; i++) {
            bytes<L> x = posteriors[bits[i]];
            subtract_saturating(x, sent[i]);
            const sizes<L> size = magnitude<L>(x);
            second = least(second, greatest(smallest, size));
            smallest = least(smallest, size);
            parity ^= x;
            received[i] = x;
        }
        const auto reply = [&](const sizes<L>& size) {
            const sizes<L> limited = least(excess(size, correction), sizes<L>{} + largest_message);
            return times_sign<L>((bytes<L>)limited, parity);
        };
        const bytes<L> to_others = reply(smallest), to_weakest = reply(second);
        for (size_t i = 0; i < degree; i++) {
            const bytes<L> is_weakest = magnitude<L>(received[i]) == smallest;
            const bytes<L> chosen = to_others ^ (is_weakest & (to_others ^ to_weakest));
            const bytes<L> before = posteriors[bits[i]], old = sent[i];
            bytes<L> after = before;
            add_saturating(after, (times_sign<L>(chosen, received[i]) - old) & running);
            posteriors[bits[i]] = after;
            // Only what a saturated posterior took in is recorded, or more would later be taken out.
            sent[i] = old + (after - before);
        }
    }
};

} // namespace gr::friqir::ldpc
