// SPDX-License-Identifier: GPL-3.0-or-later
#include "flawless_codeword.h"
#include "parity.h"
#include "simd/dispatch.h"
#include "soft_bits.h"
#include "viterbi.h"
#include <gnuradio/friqir/fec/convolutional.h>

#include <algorithm>
#include <stdexcept>

namespace gr::friqir {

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
    viterbi decoder(count, terminated);
    int8_t* all = decoder.soft_bits();
    if (d_sent.size() == d_period) {
        source(all);
        if (decode_if_flawless(all, count, terminated, bytes))
            return;
    } else {
        const std::unique_ptr<int8_t[]> sent(new int8_t[coded_length(count)]);
        source(sent.get());
        std::fill_n(all, 2 * count, 0);
        for_each_sent(count, [all, soft = sent.get()](size_t i, size_t j) { all[j] = soft[i]; });
    }
    decoder.decode(bytes);
}

} // namespace gr::friqir
