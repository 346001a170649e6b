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

TUNE float certain = 20, margin = 0.3f;
TUNE int16_t largest_input = 63;

//! The level T at which min(|ratio| / T, 1) has a mean of `share`.
float level_of(const int8_t* soft, size_t length, float share)
{
    const auto sum_below = [=](uint8_t level) {
        uint32_t sum = 0;
        for (size_t i = 0; i < length; i++)
            sum += std::min(static_cast<uint8_t>(std::abs(soft[i])), level);
        return static_cast<float>(sum);
    };
    const float wanted = std::min(share * static_cast<float>(length), 0.98f * sum_below(1));
    float level = std::max(sum_below(128) / std::max(wanted, 1.f), 1.f);
    for (int step = 0; step < 4 && level < 128; step++)
        level = std::max(sum_below(static_cast<uint8_t>(level + 0.5f)) / std::max(wanted, 1.f), 1.f);
    return level;
}

//! A word's ratios in the decoder's units and sign.
void rescale(const ldpc_code& code, const int8_t* soft, int8_t* scaled)
{
    const size_t length = code.length();
    const float rate = static_cast<float>(code.message_bits()) / static_cast<float>(length);
    const float factor = certain / level_of(soft, length, rate + margin * (1 - rate));
    const auto gain = static_cast<int16_t>(std::min(64 * factor + 0.5f, 255.f));
    for (size_t i = 0; i < length; i++) {
        const auto product = static_cast<int16_t>(32 - soft[i] * gain);
        scaled[i] = static_cast<int8_t>(
            std::clamp<int16_t>(static_cast<int16_t>(product >> 6), -largest_input, largest_input));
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
