// SPDX-License-Identifier: GPL-3.0-or-later
#include "trellis.h"
#include <gnuradio/friqir/fec/convolutional.h>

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

//! Of those of seven bits, one to a byte, that `Taps` picks. Its lowest bit picks the newest.
template <unsigned Taps>
uint8_t parity_of(const uint8_t* oldest)
{
    uint8_t sum = 0;
    for (size_t age = 0; age <= memory; age++)
        sum ^= Taps >> age & 1 ? oldest[memory - age] : 0;
    return sum & 1;
}

/*!
 * Decodes `count` bits if the signs of their soft bits, A0 B0 A1 B1 ..., are a codeword already.
 *
 * No other is then likelier, so a strong signal needs no search. It gives up at the first error,
 * and returns false.
 */
bool decode_if_error_free(const int8_t* soft, size_t count, bool terminated, uint8_t* bytes)
{
    uint8_t errors = 0;
    vectorised([=, &errors] {
        uint8_t a[memory + chunk] = {}, b[memory + chunk] = {}, bits[chunk];
        for (size_t done = 0; done < count && !errors; done += chunk) {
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
            errors = unequal;
            std::fill(bits + length, bits + chunk, 0);
            uint8_t whole[chunk / 8];
            for (size_t n = 0; n < chunk / 8; n++)
                whole[n] = packed(bits + 8 * n);
            std::copy_n(whole, (length + 7) / 8, bytes + done / 8);
            std::copy_n(a + chunk, memory, a);
            std::copy_n(b + chunk, memory, b);
        }
    });
    for (size_t n = count - std::min(count, memory); terminated && n < count && !errors; n++)
        errors = bytes[n / 8] >> (7 - n % 8) & 1;
    return !errors;
}

using namespace trellis;

// The Viterbi decoder cuts a codeword into overlapping pieces that run side by side, one to a SIMD
// lane, so no step needs a shuffle. Survivors merge well within the overlap, even at rate 3/4.
// Their number is fixed, however many a register holds, so that every path gives the same bits.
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

convolutional_code::convolutional_code(const std::vector<uint8_t>& kept) : d_period(kept.size())
{
    for (size_t j = 0; j < kept.size(); j++)
        if (kept[j])
            d_sent.push_back(j);
    if (d_sent.empty())
        throw std::invalid_argument("the puncturing pattern keeps no bit");
}

size_t convolutional_code::coded_length(size_t bits) const
{
    const auto rest = std::lower_bound(d_sent.begin(), d_sent.end(), 2 * bits % d_period);
    return 2 * bits / d_period * d_sent.size() + static_cast<size_t>(rest - d_sent.begin());
}

template <typename Visit>
void convolutional_code::for_each_sent(size_t bits, Visit visit) const
{
    const size_t length = coded_length(bits), sent = d_sent.size(), period = d_period;
    if (sent == period) {
        for (size_t i = 0; i < length; i++)
            visit(i, i);
        return;
    }
    for (size_t phase = 0; phase < sent; phase++)
        for (size_t i = phase, j = d_sent[phase]; i < length; i += sent, j += period)
            visit(i, j);
}

void convolutional_code::encode(const uint8_t* bits, size_t count, uint8_t* coded) const
{
    std::vector<uint8_t> padded(memory + count), outputs(2 * count);
    std::copy_n(bits, count, padded.data() + memory);
    vectorised([count, in = padded.data(), out = outputs.data()] {
        for (size_t n = 0; n < count; n++) {
            const uint8_t a = parity_of<taps_a>(in + n), b = parity_of<taps_b>(in + n);
            out[2 * n] = a;
            out[2 * n + 1] = b;
        }
    });
    for_each_sent(count, [coded, in = outputs.data()](size_t i, size_t j) { coded[i] = in[j]; });
}

void convolutional_code::decode(const float* llrs,
                                size_t count,
                                bool terminated,
                                uint8_t* bytes) const
{
    const auto quantised = [=, length = coded_length(count)](int8_t* soft) {
        vectorised([=] {
            soft_scale scale;
            soft_scale::sample(length, [&](size_t first, size_t n) { scale.add(llrs + first, n); });
            quantise(llrs, length, scale.factor(), soft);
        });
    };
    decode(quantised, count, terminated, bytes);
}

void convolutional_code::decode(const soft_source& source,
                                size_t count,
                                bool terminated,
                                uint8_t* bytes) const
{
    // An encoder at rest sends zeros. Certain zeros outside the codeword pin its end states.
    const size_t piece = (count + pieces * stage - 1) / (pieces * stage) * stage;
    const size_t size = 2 * (pieces * piece + 2 * overlap + 2 * stage);
    const std::unique_ptr<int8_t[]> padded(new int8_t[size]);
    int8_t* all = std::fill_n(padded.get(), 2 * overlap, -largest_soft_bit); // A0 B0 A1 B1 ...
    std::fill(all + 2 * count, padded.get() + size, terminated ? -largest_soft_bit : 0);

    if (d_sent.size() == d_period) {
        source(all);
        if (decode_if_error_free(all, count, terminated, bytes))
            return;
    } else {
        const std::unique_ptr<int8_t[]> sent(new int8_t[coded_length(count)]);
        source(sent.get());
        std::fill_n(all, 2 * count, 0);
        for_each_sent(count, [all, soft = sent.get()](size_t i, size_t j) { all[j] = soft[i]; });
    }

    const std::unique_ptr<uint8_t[]> decoded(new uint8_t[pieces * piece / 8]);
    with_width([soft = padded.get(), piece, out = decoded.get()](auto floats) {
        constexpr size_t L = 2 * floats;
        const std::unique_ptr<decisions<L>[]> ring(new decisions<L>[kept_leaps]);
        for (size_t first = 0; first < pieces * piece; first += L * piece)
            decode_pieces<L>(soft + 2 * first, piece, ring.get(), out + first / 8);
    });
    std::copy_n(decoded.get(), (count + 7) / 8, bytes);
}

} // namespace gr::friqir
