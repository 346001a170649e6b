// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc_min_sum.h"
#include "ldpc_word.h"

namespace gr::friqir {
namespace {

using namespace ldpc;

//! One call of ldpc_code::decode().
struct job {
    const ldpc_code& code;
    const std::vector<uint16_t>& edges;
    const int8_t* soft;
    size_t words;
    ldpc_code::decoding how;
    uint8_t* bits;
    bool* converged;
};

//! Gives the message if the signs are a codeword already, so a strong signal needs no iteration.
bool decode_if_error_free(const ldpc_code& code, const int8_t* soft, uint8_t* message)
{
    const size_t length = code.length(), block = code.block();
    uint8_t hard[longest_word + sizeof(block_bits)], faults = 0;
    for (size_t i = 0; i < length; i++) {
        hard[i] = soft[i] > 0;
        faults |= soft[i] == 0;
    }
    if (faults)
        return false;
    std::fill_n(hard + length, sizeof(block_bits), 0);
    cyclic_word word(block);
    for (size_t column = 0; column < ldpc_code::columns; column++)
        word.set(column, hard + column * block);
    for (const auto& layer : code.layers()) {
        const block_bits checks = word.sum(layer, ldpc_code::columns);
        for (uint8_t i = 0; i < sizeof checks; i++)
            faults |= checks.bit[i] & (i < static_cast<uint8_t>(block));
        if (faults)
            return false;
    }
    std::copy_n(hard, code.message_bits(), message);
    return true;
}

/*!
 * The highest level T, up to 127, at which the sum of min(|ratio| / T, 1) reaches `information`.
 *
 * That term is roughly what a bit tells, if T is the ratio of a bit that is all but certain.
 */
int level_of(const int8_t* soft, size_t length, int information)
{
    uint8_t magnitudes[longest_word];
    for (size_t i = 0; i < length; i++)
        magnitudes[i] = static_cast<uint8_t>(std::abs(soft[i]));
    const auto sum_up_to = [&](uint8_t level) {
        int shortfall = 0; // a sum of absolute differences, which has an instruction
        for (size_t i = 0; i < length; i++) {
            const uint8_t raised = std::max(magnitudes[i], level);
            shortfall += std::abs(magnitudes[i] - raised);
        }
        return static_cast<int>(length) * level - shortfall;
    };
    // Erasures may leave too little at any level.
    const int wanted = std::min(information, sum_up_to(1) * 49 / 50);
    uint8_t level = 0;
    for (uint8_t step = 64; step > 0; step /= 2) {
        const uint8_t trial = level | step;
        level = sum_up_to(trial) >= wanted * trial ? trial : level;
    }
    return level;
}

/*!
 * A word's ratios in the decoder's sign and units.
 *
 * The correction of min-sum needs true ratios, and matters only for a word that can just be
 * decoded. So each word is scaled as if it told a little more than its message holds.
 */
void rescale(const ldpc_code& code, const int8_t* soft, int8_t* scaled)
{
    constexpr int16_t fraction_bits = 6, one = 1 << fraction_bits, largest_gain = 10 * one;
    const size_t length = code.length(), message = code.message_bits();
    const int level = level_of(soft, length, static_cast<int>(message + (length - message) / 7));
    const auto gain = static_cast<int16_t>(
        std::min<int>(2 * one * certain_ratio / (2 * level + 1), largest_gain));
    const auto bound = static_cast<int16_t>(INT16_MAX / 2 / gain); // keeps products in 16 bits
    for (size_t i = 0; i < length; i++) {
        const int16_t ratio = std::clamp<int16_t>(soft[i], -bound, bound);
        const auto product = static_cast<int16_t>(one / 2 - ratio * gain);
        const int16_t rounded = product >> fraction_bits;
        scaled[i] =
            static_cast<int8_t>(std::clamp<int16_t>(rounded, -largest_ratio, largest_ratio));
    }
}

/*!
 * Decodes a job's words in L lanes.
 *
 * A lane is frozen when its word ends, and gets another once enough lanes are idle. So a word's
 * result does not depend on its neighbours, and a hopeless one holds up only its own lane.
 */
template <size_t L>
class lane_decoder
{
public:
    explicit lane_decoder(const job& work)
        : d_job(work),
          d_stride((work.code.length() + tile - 1) / tile * tile),
          d_by_word(reinterpret_cast<int8_t*>(
              thread_scratch<job>((2 * d_stride + work.edges.size()) * L / sizeof(cfloat)))),
          d_by_bit(d_by_word + L * d_stride),
          d_state{ work.code,
                   work.edges.data(),
                   reinterpret_cast<bytes<L>*>(d_by_bit),
                   reinterpret_cast<bytes<L>*>(d_by_bit) + d_stride }
    {
    }

    void run()
    {
        while (fill_lanes()) {
            do
                iterate();
            while (d_busy > (d_next < d_job.words ? L / 2 : 0));
            collect();
        }
    }

private:
    //! Gives the idle lanes the next words that have errors. False if no lane has a word then.
    bool fill_lanes()
    {
        const ldpc_code& code = d_job.code;
        const bytes<L> kept = d_running;
        for (size_t lane = 0; lane < L; lane++)
            while (!d_word[lane] && d_next < d_job.words) {
                const size_t word = d_next++;
                const int8_t* soft = d_job.soft + word * code.length();
                uint8_t* message = d_job.bits + word * code.message_bits();
                d_job.converged[word] =
                    d_job.how.early_stop && decode_if_error_free(code, soft, message);
                if (d_job.converged[word])
                    continue;
                rescale(code, soft, d_by_word + lane * d_stride);
                d_word[lane] = word;
                d_iterations[lane] = 0;
                d_running[lane] = -1;
                d_busy++;
            }
        if (d_busy == 0)
            return false;
        transpose(d_by_word, L, d_stride, d_by_bit);
        bytes<L>* messages = d_state.messages;
        for (size_t edge = 0, count = d_job.edges.size(); edge < count; edge++)
            messages[edge] &= kept;
        return true;
    }

    //! One iteration, after which the lanes whose words have ended are frozen.
    void iterate()
    {
        d_state.iterate(d_running, d_job.how.corrected);
        bytes<L> last{};
        for (size_t lane = 0; lane < L; lane++)
            last[lane] = d_running[lane] && ++d_iterations[lane] >= d_job.how.iterations ? -1 : 0;
        const bytes<L> failed = d_state.failing(d_job.how.early_stop ? d_running : last);
        for (size_t lane = 0; lane < L; lane++)
            if (last[lane] || failed[lane] >= 0) {
                d_job.converged[*d_word[lane]] = failed[lane] >= 0;
                d_running[lane] = 0;
                d_busy--;
            }
    }

    //! Writes the messages of the frozen lanes, which frees them.
    void collect()
    {
        transpose(d_by_bit, d_stride, L, d_by_word);
        const size_t count = d_job.code.message_bits();
        for (size_t lane = 0; lane < L; lane++)
            if (d_word[lane] && !d_running[lane]) {
                const int8_t* posteriors = d_by_word + lane * d_stride;
                uint8_t* message = d_job.bits + *d_word[lane] * count;
                for (size_t i = 0; i < count; i++)
                    message[i] = posteriors[i] < 0;
                d_word[lane].reset();
            }
    }

    const job& d_job;
    const size_t d_stride;
    int8_t *const d_by_word, *const d_by_bit; // the posteriors as [lane, bit] and as [bit, lane]
    const min_sum<L> d_state;
    std::optional<size_t> d_word[L];
    unsigned d_iterations[L] = {};
    bytes<L> d_running{};
    size_t d_busy = 0, d_next = 0;
};

} // namespace

void ldpc_code::decode(
    const int8_t* soft, size_t words, const decoding& how, uint8_t* bits, bool* converged) const
{
    const job work{ *this, d_edges, soft, words, how, bits, converged };
    // AVX-512 keeps to 32 lanes: the messages of 64 would outgrow many second-level caches.
    with_width([&work](auto floats) { lane_decoder<(floats > 4 ? 32 : 16)>(work).run(); });
}

} // namespace gr::friqir
