// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm/soft_bits.h"
#include <gnuradio/friqir/fec/bit_mapper.h>
#include <gnuradio/friqir/ofdm/qam.h>

namespace gr::friqir {
namespace {

constexpr size_t chunk = 256; // cells that pass all stages while they are in the first cache
constexpr int highest_order = 8;

template <typename T>
void permute(const T* in, const uint32_t* sources, size_t count, T* __restrict out)
{
#pragma GCC unroll 8
    for (size_t i = 0; i < count; i++)
        out[i] = in[sources[i]];
}

constexpr size_t together = sizeof(uint32_t);

//! So many blocks in a row, a byte of each in a word. `words` has room for two blocks.
void permute_together(const int8_t* in,
                      const bit_mapper::permutation& sources,
                      uint32_t* words,
                      int8_t* out)
{
    const size_t size = sources.size();
    vectorised([=] {
#pragma GCC ivdep
        for (size_t i = 0; i < size; i++) {
            uint32_t word = 0;
            for (size_t b = 0; b < together; b++)
                word |= uint32_t{ static_cast<uint8_t>(in[b * size + i]) } << 8 * b;
            words[i] = word;
        }
    });
    permute(words, sources.data(), size, words + size);
    vectorised([=] {
#pragma GCC ivdep
        for (size_t i = 0; i < size; i++) {
            const uint32_t word = words[size + i];
            for (size_t b = 0; b < together; b++)
                out[b * size + i] = static_cast<int8_t>(word >> 8 * b);
        }
    });
}

constexpr size_t stride = 64;

//! In whole strides, as runs are short: up to one more is read and written.
void copy_flipped(const int8_t* in, const int8_t* mask, size_t count, int8_t* __restrict out)
{
    for (size_t done = 0; done < count; done += stride)
#pragma GCC unroll 1
        for (size_t i = done; i < done + stride; i++)
            out[i] = static_cast<int8_t>((in[i] ^ mask[i]) - mask[i]);
}

//! -1 for the soft bits that a pattern flips, which are the first of each axis; else 0.
std::vector<int8_t> flipped_bits(const bit_mapper::signs& sent, size_t order)
{
    std::vector<int8_t> masks(sent.candidates * sent.width * order + stride);
    for (size_t i = 0; i < sent.candidates * sent.width; i++)
        masks[i * order] = masks[i * order + order / 2] = sent.patterns[i] < 0 ? -1 : 0;
    return masks;
}

//! Calls visit(place, length) for each run of payload cells in [begin, end). `next` is the first
//! reserved place from `begin` on, and the first from `end` on is returned.
template <typename Cursor, typename Visit>
Cursor for_each_run(size_t begin, size_t end, Cursor next, Cursor last, Visit visit)
{
    for (; next != last && *next < end; begin = *next++ + 1)
        visit(begin, *next - begin);
    visit(begin, end - begin);
    return next;
}

} // namespace

bit_mapper::bit_mapper(int order,
                       size_t cells,
                       std::vector<uint32_t> reserved,
                       permutation first,
                       permutation whole,
                       permutation rest)
    : d_order(order),
      d_cells(cells),
      d_reserved(std::move(reserved)),
      d_permutations{ first, whole, rest }
{
    if (order < 1 || order > highest_order || (!d_reserved.empty() && d_reserved.back() >= cells) ||
        std::adjacent_find(d_reserved.begin(), d_reserved.end(), std::greater_equal<>()) !=
            d_reserved.end())
        throw std::invalid_argument("the order is wrong, or the reserved places do not ascend");
    if (whole.empty() || first.size() > room() ||
        (room() - first.size()) % whole.size() != rest.size())
        throw std::invalid_argument("the interleaver blocks do not fill the burst");
    for (const permutation& sources : d_permutations)
        if (!sources.empty() && *std::max_element(sources.begin(), sources.end()) >= sources.size())
            throw std::invalid_argument("a permutation reaches outside its block");
    for (size_t kind = 0; kind < d_permutations.size(); kind++) {
        d_inverses[kind].resize(d_permutations[kind].size());
        for (uint32_t place = 0; place < d_permutations[kind].size(); place++)
            d_inverses[kind][d_permutations[kind][place]] = place;
    }
}

size_t bit_mapper::block_kind(size_t coded_bit) const
{
    const auto& [first, whole, rest] = d_permutations;
    return coded_bit < first.size() ? 0 : coded_bit < room() - rest.size() ? 1 : 2;
}

void bit_mapper::map(const uint8_t* coded, cfloat* data) const
{
    const std::unique_ptr<uint8_t[]> interleaved(new uint8_t[room()]);
    for (size_t start = 0; start < room();) {
        const permutation& sources = d_permutations[block_kind(start)];
        permute(coded + start, sources.data(), sources.size(), &interleaved[start]);
        start += sources.size();
    }

    uint8_t labels[chunk * highest_order] = {};
    const uint8_t* unsent = interleaved.get();
    auto next = d_reserved.begin();
    for (size_t begin = 0; begin < d_cells; begin += chunk) {
        const size_t end = std::min(begin + chunk, d_cells);
        next = for_each_run(begin, end, next, d_reserved.end(), [&](size_t place, size_t length) {
            std::copy_n(unsent, length * d_order, labels + (place - begin) * d_order);
            unsent += length * d_order;
        });
        qam_map(labels, end - begin, d_order, data + begin);
    }
    for (size_t place : d_reserved)
        data[place] = 0;
}

double bit_mapper::demap(data_symbols& symbols, size_t measured_from, int8_t* soft) const
{
    alignas(64) float llrs[soft_scale::longest_run * highest_order];
    soft_scale scale;
    soft_scale::sample(symbols.typical(), [&](size_t first, size_t wanted) {
        const data_symbols::run run = symbols.from(first);
        const size_t length = std::min(wanted, run.length);
        qam_demap(run.estimates, run.variance, length, d_order, llrs);
        scale.add(llrs, length * d_order);
    });

    const float factor = scale.factor();
    double error = 0;
    for (size_t begin = 0; begin < d_cells;) {
        const data_symbols::run run = symbols.from(begin);
        const bool is_measured = begin >= measured_from;
        const size_t length =
            is_measured ? run.length : std::min(run.length, measured_from - begin);
        const double squares = qam_soft_bits(
            run.estimates, run.variance, length, d_order, factor, soft + begin * d_order);
        error += is_measured ? squares : 0;
        begin += length;
    }
    return measured_from < d_cells ? error / static_cast<double>(d_cells - measured_from) : 0;
}

size_t bit_mapper::place_of(size_t coded_bit) const
{
    const size_t kind = block_kind(coded_bit), first = d_inverses[0].size();
    const size_t within = kind == 0 ? coded_bit : (coded_bit - first) % d_inverses[1].size();
    const size_t sent = coded_bit - within + d_inverses[kind][within];
    // Reserved place number i has place - i payload cells before it.
    const auto is_earlier = [&](const uint32_t& place) {
        return place - static_cast<size_t>(&place - d_reserved.data()) <= sent / d_order;
    };
    const auto later = std::partition_point(d_reserved.begin(), d_reserved.end(), is_earlier);
    return sent + (later - d_reserved.begin()) * d_order;
}

void bit_mapper::quantise(const float* llrs, size_t length, int8_t* soft) const
{
    // The sample is taken in the codeword's order, so the scale is that of convolutional_code.
    soft_scale scale;
    soft_scale::sample(length, [&](size_t first, size_t run) {
        for (size_t i = first; i < first + run; i++)
            scale.add(llrs + place_of(i), 1);
    });
    vectorised([=, count = d_cells * d_order, factor = scale.factor()] {
        friqir::quantise(llrs, count, factor, soft);
    });
}

void bit_mapper::deinterleave(const int8_t* soft,
                              const signs& sent,
                              size_t length,
                              int8_t* coded) const
{
    const size_t order = d_order, bits = sent.width * order;
    const std::vector<int8_t> masks = flipped_bits(sent, order);
    const size_t longest = std::max(d_permutations[0].size(), d_permutations[1].size());
    std::vector<int8_t> padded(bits + stride);
    std::vector<int8_t> waiting(std::min(together * longest, room()) + bits + stride);
    std::vector<uint32_t> words;
    size_t symbol = 0, held = 0;
    auto next = d_reserved.begin();
    // A symbol's payload cells join those that wait, with their signs undone.
    const auto take_symbol = [&] {
        const int8_t *in = soft + symbol * bits, *mask = &masks[sent.choices[symbol] * bits];
        const size_t begin = symbol++ * sent.width, end = begin + sent.width;
        if (symbol * bits + stride > d_cells * order) {
            std::copy_n(in, bits, padded.data());
            in = padded.data();
        }
        vectorised([=, &next, &held, start = waiting.data()] {
            int8_t* out = start + held;
            next = for_each_run(begin, end, next, d_reserved.end(), [&](size_t place, size_t run) {
                const size_t first = (place - begin) * order;
                copy_flipped(in + first, mask + first, run * order, out);
                out += run * order;
            });
            held = out - start;
        });
    };

    for (size_t start = 0; start < length;) {
        const permutation& places = d_inverses[block_kind(start)];
        const bool are_alike = block_kind(start) == 1 && start + together * places.size() <= length;
        const size_t taken = places.size() * (are_alike ? together : 1);
        while (held < taken)
            take_symbol();
        if (are_alike) {
            words.resize(2 * places.size());
            permute_together(waiting.data(), places, words.data(), coded + start);
        } else {
            permute(waiting.data(), places.data(), std::min(taken, length - start), coded + start);
        }
        held -= taken;
        start += taken;
        std::memmove(waiting.data(), waiting.data() + taken, held);
    }
}

} // namespace gr::friqir
