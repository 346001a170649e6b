// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ldpc_bytes.h"
#include <gnuradio/friqir/fec/ldpc.h>

// The LDPC decoder's inner loops, for L codewords side by side. Here a ratio is negative for a 1,
// so that a check is the XOR of sign bits.

namespace gr::friqir::ldpc {

// The decoder's units are about a sixth of a natural logarithm's.
constexpr int8_t certain_ratio = 27;   //!< Of a bit that is wrong about once in a hundred times.
constexpr int8_t largest_ratio = 36;   //!< From the channel, so that one check can overrule it.
constexpr int8_t largest_message = 63; //!< So that the difference of two fits a byte.

/*!
 * Turns the two least magnitudes that a check gets into those that it sends.
 *
 * Sum-product would send less than the minimum, and least where the second is close to it. This
 * takes off an eighth, and up to 4 by that closeness, but never over half. The constants are the
 * best of a search over rates, modulations, fading and erasures.
 */
template <size_t L>
void correct(sizes<L>& smallest, sizes<L>& second)
{
    const auto reduced = [](const sizes<L>& size, const sizes<L>& offset) {
        return greatest(excess(size, (size >> 3) + offset), size >> 1);
    };
    smallest = reduced(smallest, excess(sizes<L>{} + 4, (second - smallest) >> 1));
    second = reduced(second, sizes<L>{} + 1);
}

template <size_t L>
struct min_sum {
    const ldpc_code& code;
    const uint16_t* edges; //!< The bits of each check in turn.
    bytes<L>* posteriors;  //!< For each bit, the channel's ratio plus the messages to it.
    bytes<L>* messages;    //!< For each edge, from the check to the bit.

    //! Updates every check once, in the lanes where `running` is all ones.
    void iterate(const bytes<L>& running, bool corrected) const
    {
        // With copies, since a store of bytes could change anything that has an address.
        const auto update = [*this, running, corrected](size_t edge, size_t degree) {
            update_check(edges + edge, degree, messages + edge, running, corrected);
        };
        size_t edge = 0;
        for (const auto& layer : code.layers())
            edge = for_each_check(layer, edge, update);
    }

    //! Negative in the lanes that fail a check or still have an erasure, or that are not `asked`.
    bytes<L> failing(const bytes<L>& asked) const
    {
        bytes<L> failed = ~asked;
        const auto check = [&](size_t edge, size_t degree) {
            bytes<L> parity{};
            for (size_t i = 0; i < degree; i++)
                parity ^= posteriors[edges[edge + i]];
            failed |= parity;
        };
        size_t edge = 0;
        for (const auto& layer : code.layers()) {
            if (all_negative<L>(failed))
                return failed;
            edge = for_each_check(layer, edge, check);
        }
        for (size_t bit = 0; bit < code.length(); bit++)
            failed |= posteriors[bit] == 0;
        return failed;
    }

private:
    //! Calls visit(first edge, degree) for a layer that starts at `edge`, and returns its end.
    template <typename Visit>
    size_t for_each_check(const ldpc_code::layer& layer, size_t edge, Visit visit) const
    {
        // The short checks of rates 1/2 and 2/3 are quicker unrolled.
        lanes::with_known_size<7, 8, 11>(layer.size(), [&](auto known) {
            const size_t degree = known ? known : layer.size();
            for (size_t left = code.block(); left > 0; left--, edge += degree)
                visit(edge, degree);
        });
        return edge;
    }

    void update_check(const uint16_t* bits,
                      size_t degree,
                      bytes<L>* sent,
                      const bytes<L>& running,
                      bool corrected) const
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
        sizes<L> for_others = smallest, for_weakest = second;
        if (corrected)
            correct<L>(for_others, for_weakest);
        const auto reply = [&](const sizes<L>& size) {
            return times_sign<L>((bytes<L>)least(size, sizes<L>{} + largest_message), parity);
        };
        const bytes<L> to_others = reply(for_others), to_weakest = reply(for_weakest);
        for (size_t i = 0; i < degree; i++) {
            const bytes<L> is_weakest = magnitude<L>(received[i]) == smallest;
            const bytes<L> chosen = to_others ^ (is_weakest & (to_others ^ to_weakest));
            const bytes<L> before = posteriors[bits[i]], old = sent[i];
            bytes<L> after = before;
            add_saturating(after, (times_sign<L>(chosen, received[i]) - old) & running);
            posteriors[bits[i]] = after;
            // Records only what a saturated posterior took in, or too much would be taken out.
            sent[i] = old + (after - before);
        }
    }
};

} // namespace gr::friqir::ldpc
