// SPDX-License-Identifier: GPL-3.0-or-later
#include "viterbi.h"
#include "dispatch.h"
#include <gnuradio/friqir/convolutional.h>
#include <gnuradio/friqir/fft.h>

#include <algorithm>

namespace gr::friqir::viterbi {
namespace {

constexpr size_t lanes = 32;
constexpr size_t states = 1 << convolutional_code::memory;
constexpr size_t overlap = 128;
constexpr size_t longest_piece = 2048;

// Metrics lie within 24 soft bits of each other and grow by at most 2 in a step.
constexpr size_t steps_between_rescaling = 16;
static_assert((24 + 2 * steps_between_rescaling + 4) * largest_soft_bit < INT16_MAX);

struct soft_pair {
    int16_t a[lanes], b[lanes];
};

//! Bit s % 16 of word s / 16 is the oldest bit of the survivor that leads to state s.
struct decisions {
    uint16_t words[states / 16][lanes];
};

struct alignas(64) metrics {
    int16_t of_state[states][lanes];
};

//! A state is the last six bits, the newest lowest: j and j + 32 lead to 2j and 2j + 1.
void add_compare_select(const soft_pair& soft,
                        const metrics& before,
                        metrics& after,
                        decisions& chosen)
{
#pragma GCC unroll 4
    for (unsigned word = 0; word < states / 16; word++) {
#pragma GCC unroll 1
        for (size_t lane = 0; lane < lanes; lane++) {
            const int16_t a = soft.a[lane], b = soft.b[lane];
            uint16_t flags = 0;
#pragma GCC unroll 8
            for (unsigned pair = 0; pair < 8; pair++) {
                const unsigned j = 8 * word + pair;
                const int16_t branch =
                    (__builtin_parity(2 * j & convolutional_code::taps_a) ? a : -a) +
                    (__builtin_parity(2 * j & convolutional_code::taps_b) ? b : -b);
                const int16_t low = before.of_state[j][lane];
                const int16_t high = before.of_state[j + states / 2][lane];
                const int16_t low_0 = low + branch, high_0 = high - branch;
                const int16_t low_1 = low - branch, high_1 = high + branch;
                after.of_state[2 * j][lane] = low_0 > high_0 ? low_0 : high_0;
                after.of_state[2 * j + 1][lane] = low_1 > high_1 ? low_1 : high_1;
                flags |= high_0 > low_0 ? 1 << 2 * pair : 0;
                flags |= high_1 > low_1 ? 2 << 2 * pair : 0;
            }
            chosen.words[word][lane] = flags;
        }
    }
}

void rescale(metrics& current)
{
    int16_t offset[lanes];
    std::copy_n(current.of_state[0], lanes, offset);
    for (auto& metric : current.of_state)
        for (size_t lane = 0; lane < lanes; lane++)
            metric[lane] -= offset[lane];
}

//! `steps` is even.
metrics run_trellis(const soft_pair* soft, size_t steps, decisions* chosen)
{
    metrics last;
    vectorised([=, &last] {
        // All local, so that the compiler can see that nothing overlaps.
        metrics even = {}, odd;
        decisions made[2];
        for (size_t t = 0; t < steps; t += 2) {
            if (t % steps_between_rescaling == 0)
                rescale(even);
            const soft_pair first = soft[t], second = soft[t + 1];
            add_compare_select(first, even, odd, made[0]);
            add_compare_select(second, odd, even, made[1]);
            std::copy_n(made, 2, chosen + t);
        }
        last = even;
    });
    return last;
}

//! Writes the `piece` bits of each lane, one lane after the other.
void trace_back(const metrics& last, const decisions* chosen, size_t piece, uint8_t* bits)
{
    constexpr size_t group = 4; // independent chains of loads, to keep the processor busy
    for (size_t first = 0; first < lanes; first += group) {
        unsigned state[group] = {};
        for (size_t i = 0; i < group; i++)
            for (unsigned s = 1; s < states; s++)
                if (last.of_state[s][first + i] > last.of_state[state[i]][first + i])
                    state[i] = s;

        for (size_t t = piece + overlap; t-- > 0;) {
            for (size_t i = 0; i < group; i++) {
                if (t < piece)
                    bits[(first + i) * piece + t] = state[i] & 1;
                const unsigned word = chosen[overlap + t].words[state[i] / 16][first + i];
                state[i] = state[i] >> 1 | (word >> state[i] % 16 & 1) * (states / 2);
            }
        }
    }
}

} // namespace

void decode(const int16_t* soft, size_t count, bool terminated, uint8_t* bits)
{
    if (count == 0)
        return;
    const size_t passes = (count - 1) / (lanes * longest_piece) + 1;
    const size_t piece = 2 * ((count - 1) / (2 * lanes * passes) + 1), steps = piece + 2 * overlap;

    // An encoder at rest sends zeros. Certain zeros outside the codeword pin its end states.
    std::vector<int16_t> padded(2 * (passes * lanes * piece + 2 * overlap),
                                terminated ? -largest_soft_bit : 0);
    std::fill_n(padded.data(), 2 * overlap, -largest_soft_bit);
    std::copy_n(soft, 2 * count, padded.data() + 2 * overlap);

    aligned_vector<soft_pair> side_by_side(steps);
    aligned_vector<decisions> chosen(steps);
    std::vector<uint8_t> decoded(lanes * piece);
    for (size_t done = 0; done < count; done += decoded.size()) {
        for (size_t t = 0; t < steps; t++) {
            for (size_t lane = 0; lane < lanes; lane++) {
                side_by_side[t].a[lane] = padded[2 * (done + lane * piece + t)];
                side_by_side[t].b[lane] = padded[2 * (done + lane * piece + t) + 1];
            }
        }
        const metrics last = run_trellis(side_by_side.data(), steps, chosen.data());
        trace_back(last, chosen.data(), piece, decoded.data());
        std::copy_n(decoded.data(), std::min(decoded.size(), count - done), bits + done);
    }
}

} // namespace gr::friqir::viterbi
