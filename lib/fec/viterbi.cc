// SPDX-License-Identifier: GPL-3.0-or-later
#include "viterbi.h"
#include "ofdm/soft_bits.h"
#include "trellis.h"

namespace gr::friqir {
namespace {

using namespace trellis;

// However many of them a register holds, so that every path gives the same bits.
constexpr size_t pieces = 2 * lanes::widest;

// The steps in which leaps and bytes come out even. All lengths below are multiples of it.
constexpr size_t stage = 8 * leap;
constexpr size_t overlap = 5 * stage;
constexpr size_t window = 32 * stage; // traced back at once; its decisions stay in the cache
constexpr size_t kept_leaps = (window + overlap) / leap;

//! Gathers a stage of each lane, four steps to a load.
template <size_t L>
void load_stage(const int8_t* soft, size_t piece, words<L>* steps)
{
    constexpr size_t together = 4;
    alignas(64) int16_t gathered[stage / together][L][together], by_step[stage][L];
    for (size_t lane = 0; lane < L; lane++, soft += 2 * piece) {
        __builtin_prefetch(soft + 4 * stage);
        for (size_t part = 0; part < stage / together; part++)
            std::memcpy(gathered[part][lane], soft + 2 * together * part, 2 * together);
    }
    for (size_t part = 0; part < stage / together; part++)
#pragma GCC unroll 1
        for (size_t lane = 0; lane < L; lane++)
            for (size_t t = 0; t < together; t++)
                by_step[together * part + t][lane] = gathered[part][lane][t];
    std::memcpy(steps, by_step, sizeof by_step);
}

//! Follows the best survivors from step `end` back to `begin`, and writes those before `piece`.
template <size_t L>
void trace_back(const metrics<L>& last,
                const decisions<L>* ring,
                size_t begin,
                size_t end,
                size_t piece,
                uint8_t* bytes)
{
    words<L> state = best_states(last);
    for (size_t step = end; step > begin;) {
        step -= stage;
        const decisions<L>* made = ring + step / leap % kept_leaps;
        words<L> halves[2] = {};
        for (size_t i = stage / leap; i-- > 0;) {
            halves[i / 4] |= (state & tag_mask) << (3 - i % 4) * leap;
            state = leap_back(made[i], state);
        }
        if (step < end - overlap)
            for (size_t lane = 0; lane < L; lane++) {
                const uint32_t bits = halves[0][lane] << stage / 2 | halves[1][lane];
                for (size_t i = 0; i < stage / 8; i++)
                    bytes[(lane * piece + step) / 8 + i] =
                        static_cast<uint8_t>(bits >> (stage - 8 - 8 * i));
            }
    }
}

template <size_t L>
void decode_pieces(const int8_t* soft, size_t piece, decisions<L>* ring, uint8_t* bytes)
{
    metrics<L> ping_pong[2] = {};
    words<L> steps[stage];
    size_t traced = 0;
    for (size_t read = 0; read < piece + 2 * overlap; read += stage) {
        // The first overlap only settles the metrics, so its decisions are overwritten.
        const size_t step = read - std::min(read, overlap);
        load_stage<L>(soft + 2 * read, piece, steps);
        decisions<L>* made = ring + step / leap % kept_leaps;
        auto *before = ping_pong, *after = ping_pong + 1;
#pragma GCC unroll 1
        for (size_t i = 0; i < stage / leap; i++, std::swap(before, after))
            leap_forward<L>(steps + i * leap, *before, *after, made[i]);
        if (step + stage == std::min(traced + window, piece) + overlap) {
            trace_back(ping_pong[0], ring, traced, step + stage, piece, bytes);
            traced += window;
        }
    }
}

} // namespace

viterbi::viterbi(size_t count, bool terminated)
    : d_count(count), d_piece((count + pieces * stage - 1) / (pieces * stage) * stage)
{
    // An encoder at rest sends zeros. Certain zeros outside the codeword pin its end states.
    const size_t size = 2 * (pieces * d_piece + 2 * overlap + 2 * stage);
    d_padded.reset(new int8_t[size]);
    std::fill(d_padded.get(), soft_bits(), -largest_soft_bit);
    std::fill(soft_bits() + 2 * count, d_padded.get() + size, terminated ? -largest_soft_bit : 0);
}

int8_t* viterbi::soft_bits() { return d_padded.get() + 2 * overlap; }

void viterbi::decode(uint8_t* bytes) const
{
    const std::unique_ptr<uint8_t[]> decoded(new uint8_t[pieces * d_piece / 8]);
    lanes::with_width([soft = d_padded.get(), piece = d_piece, out = decoded.get()](auto floats) {
        constexpr size_t L = 2 * floats;
        const std::unique_ptr<decisions<L>[]> ring(new decisions<L>[kept_leaps]);
        for (size_t first = 0; first < pieces * piece; first += L * piece)
            decode_pieces<L>(soft + 2 * first, piece, ring.get(), out + first / 8);
    });
    std::copy_n(decoded.get(), (d_count + 7) / 8, bytes);
}

} // namespace gr::friqir
