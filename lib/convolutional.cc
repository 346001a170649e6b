// SPDX-License-Identifier: GPL-3.0-or-later
#include "dispatch.h"
#include "viterbi.h"
#include <gnuradio/friqir/convolutional.h>

#include <algorithm>
#include <stdexcept>

namespace gr::friqir {
namespace {

template <unsigned Taps>
uint8_t parity_of(const uint8_t* oldest)
{
    constexpr size_t memory = convolutional_code::memory;
    uint8_t sum = 0;
    for (size_t age = 0; age <= memory; age++)
        sum ^= Taps >> age & 1 ? oldest[memory - age] : 0;
    return sum & 1;
}

//! Scales the ratios by their geometric mean, which a few huge ones cannot pull far.
std::vector<int16_t> quantise(const float* llrs, size_t count)
{
    std::vector<int16_t> soft(count);
    vectorised([=, out = soft.data()] {
        uint64_t exponents = 0, nonzero = 0;
        for (size_t i = 0; i < count; i++) {
            uint32_t word;
            std::memcpy(&word, llrs + i, sizeof word);
            const uint32_t exponent = word >> 23 & 0xff;
            exponents += exponent;
            nonzero += exponent != 0;
        }
        const double log2_mean = static_cast<double>(exponents) / std::max<uint64_t>(nonzero, 1);
        const auto factor = static_cast<float>(viterbi::typical_soft_bit *
                                               std::exp2(std::min(126.5 - log2_mean, 100.0)));

        constexpr float limit = viterbi::largest_soft_bit;
        for (size_t i = 0; i < count; i++) {
            float x = llrs[i] * factor;
            x = x == x ? x : 0;
            x = x < limit ? x : limit;
            x = x > -limit ? x : -limit;
            out[i] = static_cast<int16_t>(x + std::copysign(0.5f, x));
        }
    });
    return soft;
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
                                uint8_t* bits) const
{
    const std::vector<int16_t> sent = quantise(llrs, coded_length(count));
    std::vector<int16_t> soft(2 * count);
    for_each_sent(count, [&](size_t i, size_t j) { soft[j] = sent[i]; });
    viterbi::decode(soft.data(), count, terminated, bits);
}

} // namespace gr::friqir
