// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "soft_bits.h"
#include <gnuradio/friqir/convolutional.h>

#include <atomic>

// The Viterbi decoder's inner loops, for many codewords side by side.
//
// A state is the last six bits, the newest lowest. In a leap of three steps the eight states
// 8 t + g lead to the eight states 8 g + u and to no others, so they stay in registers. Each metric
// starts a leap with its t as a tag in its low bits. Taking maxima carries the survivor's tag
// along, so no step needs to compare and record.

namespace gr::friqir::trellis {

constexpr size_t lanes = 32;
constexpr unsigned states = 1 << convolutional_code::memory;
constexpr unsigned leap = 3, group = 1 << leap, tag_mask = group - 1;

// Metrics lie within 12 soft bits of each other and move by 2 a step.
static_assert((12 + 2 * leap + 1) * largest_soft_bit * group < INT16_MAX);

struct alignas(64) lane_values {
    int16_t of_lane[lanes];
};

//! The two soft bits of a step, as they lie in memory.
using soft_pairs = lane_values;

struct alignas(64) metrics {
    int16_t of_state[states][lanes];
};

//! Nibble s % 4 of word s / 4 is the tag that state s ends a leap with.
struct alignas(64) decisions {
    uint16_t words[states / 4][lanes];
};

//! What a branch adds to a metric: the soft bits of those of its outputs that are 1.
class alignas(64) branch_metrics
{
public:
    void set(size_t lane, int16_t soft_pair, int16_t offset)
    {
        constexpr bool a_is_low = __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__;
        const auto raised = static_cast<int16_t>(static_cast<uint16_t>(soft_pair) << 8);
        const int16_t low = raised >> (8 - leap), high = soft_pair >> (8 - leap) & ~tag_mask;
        d_by_outputs[0][lane] = -offset;
        d_by_outputs[1][lane] = (a_is_low ? low : high) - offset;
        d_by_outputs[2][lane] = (a_is_low ? high : low) - offset;
        d_by_outputs[3][lane] = low + high - offset;
    }

    //! `metric` after the branch on which the encoder holds `bits`, the newest lowest.
    template <bool HasOffset>
    int16_t extend(int16_t metric, unsigned bits, size_t lane) const
    {
        const unsigned outputs = __builtin_parity(bits & convolutional_code::taps_a) +
                                 __builtin_parity(bits & convolutional_code::taps_b) * 2;
        return HasOffset || outputs ? metric + d_by_outputs[outputs][lane] : metric;
    }

private:
    int16_t d_by_outputs[4][lanes];
};

//! Step `Step` of a leap, from 1. A member's index is what remains of t, and then the new bits.
template <unsigned Step>
void step_forward(unsigned g, const branch_metrics& branch, size_t lane, int16_t (&metric)[group])
{
    int16_t next[group];
#pragma GCC unroll 8
    for (unsigned i = 0; i < group; i++) {
        const unsigned state = (i >> Step << leap | g) << Step | i % (1 << Step);
        const int16_t low = branch.extend < Step == 1 > (metric[i / 2], state, lane);
        const int16_t high =
            branch.extend < Step == 1 > (metric[(i + group) / 2], state + states, lane);
        next[i] = low > high ? low : high;
    }
#pragma GCC unroll 8
    for (unsigned i = 0; i < group; i++)
        metric[i] = next[i];
}

inline void
leap_forward(const soft_pairs* soft, const metrics& before, metrics& after, decisions& made)
{
    branch_metrics first, second, third;
#pragma GCC unroll 1
    for (size_t lane = 0; lane < lanes; lane++) {
        // The first step also takes state 0's metric from all, which keeps them in range.
        first.set(lane, soft[0].of_lane[lane], before.of_state[0][lane] & ~tag_mask);
        second.set(lane, soft[1].of_lane[lane], 0);
        third.set(lane, soft[2].of_lane[lane], 0);
    }
#pragma GCC unroll 8
    for (unsigned g = 0; g < states / group; g++) {
        // Or GCC mixes the groups, and runs out of registers.
        std::atomic_signal_fence(std::memory_order_seq_cst);
#pragma GCC ivdep
#pragma GCC unroll 1
        for (size_t lane = 0; lane < lanes; lane++) {
            int16_t metric[group];
#pragma GCC unroll 8
            for (unsigned t = 0; t < group; t++)
                metric[t] = (before.of_state[group * t + g][lane] & ~tag_mask) | t;
            step_forward<1>(g, first, lane, metric);
            step_forward<2>(g, second, lane, metric);
            step_forward<3>(g, third, lane, metric);

            uint16_t words[group / 4] = {};
#pragma GCC unroll 8
            for (unsigned u = 0; u < group; u++) {
                after.of_state[group * g + u][lane] = metric[u];
                words[u / 4] |= (metric[u] & tag_mask) << u % 4 * 4;
            }
            made.words[2 * g][lane] = words[0];
            made.words[2 * g + 1][lane] = words[1];
        }
    }
}

inline lane_values best_states(const metrics& last)
{
    lane_values best = {}, highest;
    for (size_t lane = 0; lane < lanes; lane++)
        highest.of_lane[lane] = INT16_MIN;
    for (int16_t state = 0; state < int16_t{ states }; state++) {
#pragma GCC unroll 1
        for (size_t lane = 0; lane < lanes; lane++) {
            const int16_t metric = last.of_state[state][lane], so_far = highest.of_lane[lane];
            best.of_lane[lane] = metric > so_far ? state : best.of_lane[lane];
            highest.of_lane[lane] = metric > so_far ? metric : so_far;
        }
    }
    return best;
}

//! `bit ? set : clear`, in a form that GCC does not turn into a branch.
inline uint16_t pick(uint16_t bit, uint16_t set, uint16_t clear)
{
    const int16_t mask = static_cast<int16_t>(-bit) >> 15;
    return clear ^ ((set ^ clear) & mask);
}

//! A tree of selections among `Count` words, which needs no gather.
template <unsigned First, unsigned Count>
uint16_t word_of(uint16_t state, const decisions& made, size_t lane)
{
    if constexpr (Count == 1)
        return made.words[First][lane];
    else
        return pick(state & 2 * Count,
                    word_of<First + Count / 2, Count / 2>(state, made, lane),
                    word_of<First, Count / 2>(state, made, lane));
}

inline void leap_back(const decisions& made, lane_values& current)
{
#pragma GCC ivdep
#pragma GCC unroll 1
    for (size_t lane = 0; lane < lanes; lane++) {
        const uint16_t state = current.of_lane[lane];
        const uint16_t word = word_of<0, states / 4>(state, made, lane);
        const uint16_t pair = pick(state & 2, word >> 8, word);
        const uint16_t tag = pick(state & 1, pair >> 4, pair) & tag_mask;
        current.of_lane[lane] = tag << leap | state >> leap;
    }
}

} // namespace gr::friqir::trellis
