// SPDX-License-Identifier: GPL-3.0-or-later
#include "dispatch.h"
#include "soft_bits.h"
#include <gnuradio/friqir/payload_codec.h>
#include <gnuradio/friqir/qam.h>

#include <functional>
#include <memory>
#include <stdexcept>

namespace gr::friqir {
namespace {

constexpr size_t chunk = 256; // cells that pass all stages while they are in the first cache
constexpr int highest_order = 8;

//! -1 for the soft bits that a pattern turns over, which are the first of each axis; else 0.
std::vector<int8_t> turned_bits(const payload_codec::signs& sent, size_t order)
{
    std::vector<int8_t> masks(sent.candidates * sent.width * order);
    for (size_t i = 0; i < sent.candidates * sent.width; i++)
        masks[i * order] = masks[i * order + order / 2] = sent.patterns[i] < 0 ? -1 : 0;
    return masks;
}

} // namespace

payload_codec::payload_codec(convolutional_code code,
                             int order,
                             size_t cells,
                             std::vector<uint32_t> reserved,
                             std::array<shuffle, 3> shuffles)
    : d_code(std::move(code)),
      d_order(order),
      d_cells(cells),
      d_reserved(std::move(reserved)),
      d_shuffles(std::move(shuffles))
{
    if (order < 1 || order > highest_order || (!d_reserved.empty() && d_reserved.back() >= cells) ||
        std::adjacent_find(d_reserved.begin(), d_reserved.end(), std::greater_equal<>()) !=
            d_reserved.end())
        throw std::invalid_argument("the order is wrong, or the reserved places do not ascend");
    const auto& [first, whole, rest] = d_shuffles;
    if (whole.empty() || first.size() > room() ||
        (room() - first.size()) % whole.size() != rest.size())
        throw std::invalid_argument("the interleaver blocks do not fill the burst");
    for (const shuffle& sources : d_shuffles)
        if (!sources.empty() && *std::max_element(sources.begin(), sources.end()) >= sources.size())
            throw std::invalid_argument("a shuffle reaches outside its block");
}

template <typename Visit>
void payload_codec::for_each_block(size_t length, Visit visit) const
{
    const auto& [first, whole, rest] = d_shuffles;
    visit(0, first);
    for (size_t start = first.size(); start < length; start += whole.size())
        visit(start, start + whole.size() <= room() ? whole : rest);
}

template <typename Visit>
void payload_codec::for_each_run(size_t begin, size_t end, cursor& next, Visit visit) const
{
    for (; next != d_reserved.end() && *next < end; begin = *next++ + 1)
        visit(begin, *next - begin);
    visit(begin, end - begin);
}

void payload_codec::encode(const uint8_t* bits, size_t count, cfloat* data) const
{
    const std::unique_ptr<uint8_t[]> coded(new uint8_t[d_code.coded_length(count)]);
    d_code.encode(bits, count, coded.get());

    std::vector<uint8_t> block;
    for_each_block(room(), [&](size_t start, const shuffle& sources) {
        uint8_t* out = coded.get() + start;
        block.assign(out, out + sources.size());
        const uint8_t* in = block.data();
#pragma GCC unroll 8
        for (uint32_t source : sources)
            *out++ = in[source];
    });

    uint8_t labels[chunk * highest_order] = {};
    const uint8_t* unsent = coded.get();
    auto next = d_reserved.begin();
    for (size_t begin = 0; begin < d_cells; begin += chunk) {
        const size_t end = std::min(begin + chunk, d_cells);
        for_each_run(begin, end, next, [&](size_t place, size_t length) {
            std::copy_n(unsent, length * d_order, labels + (place - begin) * d_order);
            unsent += length * d_order;
        });
        qam_map(labels, end - begin, d_order, data + begin);
    }
    for (size_t place : d_reserved)
        data[place] = 0;
}

double payload_codec::demap(data_symbols& symbols, size_t measured_from, int8_t* soft) const
{
    alignas(64) float llrs[data_symbols::longest_run * highest_order];
    soft_scale scale;
    soft_scale::sample(d_cells, [&](size_t first, size_t wanted) {
        const data_symbols::run run = symbols.from(first);
        const size_t length = std::min(wanted, run.length);
        qam_demap(run.estimates, run.variance, length, d_order, llrs);
        scale.add(llrs, length * d_order);
    });

    const float factor = scale.factor();
    double error = 0;
    for (size_t begin = 0; begin < d_cells;) {
        const auto [estimates, variance, length] = symbols.from(begin);
        qam_demap(estimates, variance, length, d_order, llrs);
        if (const size_t skip = measured_from - std::min(begin, measured_from); skip < length)
            error += static_cast<double>(length - skip) *
                     qam_error_power(estimates + skip, variance + skip, length - skip, d_order);
        vectorised(
            [&, bits = length * d_order] { quantise(llrs, bits, factor, soft + begin * d_order); });
        begin += length;
    }
    return measured_from < d_cells ? error / static_cast<double>(d_cells - measured_from) : 0;
}

//! At least `length` soft bits of the payload cells, and at most a symbol's more, with signs
//! undone.
void payload_codec::gather_payload(const int8_t* soft,
                                   const signs& sent,
                                   size_t length,
                                   int8_t* out) const
{
    const size_t order = d_order, bits = sent.width * order;
    const std::vector<int8_t> masks = turned_bits(sent, order);
    std::vector<int8_t> plain(bits);
    auto next = d_reserved.begin();
    for (size_t m = 0, done = 0; done < length; m++) {
        vectorised([bits,
                    in = soft + m * bits,
                    mask = masks.data() + sent.choices[m] * bits,
                    row = plain.data()] {
            for (size_t i = 0; i < bits; i++)
                row[i] = (in[i] ^ mask[i]) - mask[i];
        });
        const size_t begin = m * sent.width;
        for_each_run(begin, begin + sent.width, next, [&](size_t place, size_t run) {
            std::copy_n(plain.data() + (place - begin) * order, run * order, out + done);
            done += run * order;
        });
    }
}

void payload_codec::decode(const int8_t* soft,
                           const signs& sent,
                           size_t count,
                           uint8_t* bytes) const
{
    const size_t coded_length = d_code.coded_length(count);
    size_t length = 0;
    for_each_block(coded_length,
                   [&](size_t start, const shuffle& sources) { length = start + sources.size(); });
    const std::unique_ptr<int8_t[]> payload(new int8_t[length + sent.width * d_order]);
    gather_payload(soft, sent, length, payload.get());

    std::vector<int8_t> block;
    for_each_block(coded_length, [&](size_t start, const shuffle& sources) {
        int8_t* out = payload.get() + start;
        block.assign(out, out + sources.size());
        const int8_t* in = block.data();
#pragma GCC unroll 8
        for (uint32_t source : sources)
            out[source] = *in++;
    });
    d_code.decode_quantised(payload.get(), count, true, bytes);
}

} // namespace gr::friqir
