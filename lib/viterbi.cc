// SPDX-License-Identifier: GPL-3.0-or-later
#include "viterbi.h"
#include "dispatch.h"
#include "soft_bits.h"
#include "trellis.h"

#include <algorithm>

namespace gr::friqir {
namespace {

using namespace trellis;

// The steps in which leaps and bytes come out even. All lengths below are multiples of it.
constexpr size_t stage = 8 * leap;
constexpr size_t overlap = 5 * stage;
constexpr size_t window = 32 * stage; // traced back at once; its decisions stay in the cache
constexpr size_t kept_leaps = (window + overlap) / leap;

//! Gathers a stage of each lane, four steps to a load.
void load_stage(const int8_t* soft, size_t piece, soft_pairs* steps)
{
    constexpr size_t together = 4;
    alignas(64) int16_t gathered[stage / together][lanes][together];
    for (size_t lane = 0; lane < lanes; lane++, soft += 2 * piece) {
        __builtin_prefetch(soft + 4 * stage);
        for (size_t part = 0; part < stage / together; part++)
            std::memcpy(gathered[part][lane], soft + 2 * together * part, 2 * together);
    }
    for (size_t part = 0; part < stage / together; part++)
#pragma GCC unroll 1
        for (size_t lane = 0; lane < lanes; lane++)
            for (size_t t = 0; t < together; t++)
                steps[together * part + t].of_lane[lane] = gathered[part][lane][t];
}

//! Follows the best survivors from step `end` back to `begin`, and writes those before `piece`.
void trace_back(const metrics& last,
                const decisions* ring,
                size_t begin,
                size_t end,
                size_t piece,
                uint8_t* bytes)
{
    lane_values state = best_states(last);
    for (size_t step = end; step > begin;) {
        step -= stage;
        uint32_t bits[lanes] = {};
        for (size_t i = stage / leap; i-- > 0;) {
#pragma GCC unroll 1
            for (size_t lane = 0; lane < lanes; lane++)
                bits[lane] = bits[lane] >> leap | (state.of_lane[lane] & tag_mask)
                                                      << (stage - leap);
            leap_back(ring[(step / leap + i) % kept_leaps], state);
        }
        if (step < end - overlap)
            for (size_t lane = 0; lane < lanes; lane++)
                for (size_t i = 0; i < stage / 8; i++)
                    bytes[(lane * piece + step) / 8 + i] =
                        static_cast<uint8_t>(bits[lane] >> (stage - 8 - 8 * i));
    }
}

//! Flattened on the baseline too, where the trellis must also fold to constants.
[[gnu::flatten]] void
decode_pieces(const int8_t* soft, size_t piece, decisions* ring, uint8_t* bytes)
{
    metrics by_turns[2] = {};
    soft_pairs steps[stage];
    size_t traced = 0;
    for (size_t read = 0; read < piece + 2 * overlap; read += stage) {
        // The first overlap only settles the metrics, so its decisions are overwritten.
        const size_t step = read - std::min(read, overlap);
        load_stage(soft + 2 * read, piece, steps);
        decisions* made = ring + step / leap % kept_leaps;
#pragma GCC unroll 1
        for (size_t i = 0; i < stage / leap; i++)
            leap_forward(steps + i * leap, by_turns[i % 2], by_turns[1 - i % 2], made[i]);
        if (step + stage == std::min(traced + window, piece) + overlap) {
            trace_back(by_turns[0], ring, traced, step + stage, piece, bytes);
            traced += window;
        }
    }
}

} // namespace

viterbi::viterbi(size_t count, bool terminated)
    : d_count(count), d_piece((count + lanes * stage - 1) / (lanes * stage) * stage)
{
    // An encoder at rest sends zeros. Certain zeros outside the codeword pin its end states.
    const size_t size = 2 * (lanes * d_piece + 2 * overlap + 2 * stage);
    d_padded.reset(new int8_t[size]);
    std::fill(d_padded.get(), soft_bits(), -largest_soft_bit);
    std::fill(soft_bits() + 2 * count, d_padded.get() + size, terminated ? -largest_soft_bit : 0);
}

int8_t* viterbi::soft_bits() { return d_padded.get() + 2 * overlap; }

void viterbi::decode(uint8_t* bytes) const
{
    const std::unique_ptr<decisions[]> ring(new decisions[kept_leaps]);
    const std::unique_ptr<uint8_t[]> decoded(new uint8_t[lanes * d_piece / 8]);
    vectorised([&] { decode_pieces(d_padded.get(), d_piece, ring.get(), decoded.get()); });
    std::copy_n(decoded.get(), (d_count + 7) / 8, bytes);
}

} // namespace gr::friqir
