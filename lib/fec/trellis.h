// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "ofdm/soft_bits.h"
#include "simd/lanes.h"
#include <gnuradio/friqir/fec/convolutional.h>

// The Viterbi decoder's inner loops, for L codewords side by side.
//
// A state is the last six bits, the newest lowest. In a leap of three steps the eight states
// 8 t + g lead to the eight states 8 g + u and to no others, so they stay in registers. Each metric
// starts a leap with its t as a tag in its low bits. Taking maxima carries the survivor's tag
// along, so no step needs to compare and record.

namespace gr::friqir::trellis {

using lanes::unrolled;

constexpr unsigned states = 1 << convolutional_code::memory;
constexpr int16_t leap = 3, group = 1 << leap, tag_mask = group - 1;

// Metrics lie within 12 soft bits of each other and move by 2 a step.
static_assert((12 + 2 * leap + 1) * largest_soft_bit * group < INT16_MAX);

// The alignment is spelled out, as the baseline would not give a wide register enough.
template <size_t L>
struct register_of {
    typedef int16_t type __attribute__((vector_size(2 * L), aligned(2 * L), may_alias));
    typedef uint16_t bits __attribute__((vector_size(2 * L)));
};

template <size_t L>
using words = typename register_of<L>::type;

template <size_t L>
struct metrics {
    words<L> of_state[states];
};

//! Nibble s % 4 of word s / 4 is the tag that state s ends a leap with.
template <size_t L>
struct decisions {
    words<L> of_four[states / 4];
};

template <size_t L>
words<L> raised(const words<L>& x, int places)
{
    return (words<L>)((typename register_of<L>::bits)x << places);
}

//! What a branch adds to a metric: the soft bits of those of its outputs that are 1.
template <size_t L>
class branch_metrics
{
public:
    //! From the two soft bits of a step, as they lie in memory.
    branch_metrics(const words<L>& soft_pair, const words<L>& offset)
    {
        constexpr bool a_is_low = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
        const words<L> low = raised<L>(soft_pair, 8) >> (8 - leap);
        const words<L> high = soft_pair >> (8 - leap) & ~tag_mask;
        d_by_outputs[0] = -offset;
        d_by_outputs[1] = (a_is_low ? low : high) - offset;
        d_by_outputs[2] = (a_is_low ? high : low) - offset;
        d_by_outputs[3] = low + high - offset;
    }

    //! `metric` after the branch on which the encoder holds `bits`, the newest lowest.
    template <bool HasOffset>
    words<L> extend(const words<L>& metric, unsigned bits) const
    {
        const unsigned outputs = __builtin_parity(bits & convolutional_code::taps_a) +
                                 __builtin_parity(bits & convolutional_code::taps_b) * 2;
        return HasOffset || outputs ? metric + d_by_outputs[outputs] : metric;
    }

private:
    words<L> d_by_outputs[4];
};

//! Step `Step` of a leap, from 1. A member's index is what remains of t, and then the new bits.
template <unsigned Step, size_t L>
void step_forward(unsigned g, const branch_metrics<L>& branch, words<L> (&metric)[group])
{
    constexpr bool has_offset = Step == 1;
    words<L> next[group];
    unrolled<group>([&](auto i) {
        const unsigned state = (i >> Step << leap | g) << Step | i % (1 << Step);
        const words<L> low = branch.template extend<has_offset>(metric[i / 2], state);
        const words<L> high =
            branch.template extend<has_offset>(metric[(i + group) / 2], state + states);
        next[i] = low > high ? low : high;
    });
    unrolled<group>([&](auto i) { metric[i] = next[i]; });
}

template <size_t L>
void leap_forward(const words<L>* soft,
                  const metrics<L>& before,
                  metrics<L>& after,
                  decisions<L>& made)
{
    // The first step also takes state 0's metric from all, which keeps them in range.
    const branch_metrics<L> branch[leap] = { { soft[0], before.of_state[0] & ~tag_mask },
                                             { soft[1], words<L>{} },
                                             { soft[2], words<L>{} } };
    unrolled<states / group>([&](auto g) {
        // Or GCC mixes the groups and keeps the branches in registers, and runs out of those.
        asm volatile("" : : "r"(branch) : "memory");
        words<L> metric[group];
        unrolled<group>([&](auto t) {
            metric[t] = (before.of_state[group * t + g] & ~tag_mask) | int16_t{ t };
        });
        unrolled<leap>([&](auto step) { step_forward<step + 1>(g, branch[step], metric); });

        words<L> tags[group / 4] = {};
        unrolled<group>([&](auto u) {
            after.of_state[group * g + u] = metric[u];
            tags[u / 4] |= raised<L>(metric[u] & tag_mask, u % 4 * 4);
        });
        made.of_four[2 * g] = tags[0];
        made.of_four[2 * g + 1] = tags[1];
    });
}

//! In each lane, `set` if x is negative and else `clear`. GCC would compare lane by lane.
template <size_t L>
words<L> by_sign(const words<L>& x, const words<L>& set, const words<L>& clear)
{
    return clear ^ ((set ^ clear) & x >> 15);
}

template <size_t L>
words<L> best_states(const metrics<L>& last)
{
    words<L> best{}, highest = last.of_state[0];
    for (int16_t state = 1; state < int16_t{ states }; state++) {
        const words<L> lead = highest - last.of_state[state];
        best = by_sign<L>(lead, words<L>{} + state, best);
        highest = by_sign<L>(lead, last.of_state[state], highest);
    }
    return best;
}

template <unsigned Bit, size_t L>
words<L> by_bit(const words<L>& x, const words<L>& set, const words<L>& clear)
{
    return by_sign<L>(raised<L>(x, 15 - __builtin_ctz(Bit)), set, clear);
}

//! A tree of selections among `Count` words, which needs no gather.
template <unsigned Count, size_t L>
words<L> word_of(const words<L>& state, const words<L>* among)
{
    if constexpr (Count == 1)
        return *among;
    else
        return by_bit<2 * Count, L>(state,
                                    word_of<Count / 2, L>(state, among + Count / 2),
                                    word_of<Count / 2, L>(state, among));
}

template <size_t L>
words<L> leap_back(const decisions<L>& made, const words<L>& state)
{
    const words<L> word = word_of<states / 4, L>(state, made.of_four);
    const words<L> pair = by_bit<2, L>(state, word >> 8, word);
    const words<L> tag = by_bit<1, L>(state, pair >> 4, pair) & tag_mask;
    return tag << leap | state >> leap;
}

} // namespace gr::friqir::trellis
