// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc_word.h"
#include "ofdm/soft_bits.h"

namespace gr::friqir {
namespace {

using namespace ldpc;

constexpr size_t fewest_layers = 4, most_layers = 12;

//! The shift of the first parity column in a layer, which only three layers have.
std::optional<size_t> first_parity_shift(size_t layer, size_t layers)
{
    if (layer == 0 || layer == layers - 1)
        return 1;
    return layer == layers / 2 ? std::optional<size_t>(0) : std::nullopt;
}

/*!
 * Appends the parity to a message, and junk of up to a block_bits after that.
 *
 * In the sum of all layers the dual diagonal cancels, which leaves the first parity block. Each
 * layer then gives the next.
 */
void append_parity(const ldpc_code& code, uint8_t* word)
{
    const size_t block = code.block(), layers = code.layers().size();
    const size_t first = ldpc_code::columns - layers;
    cyclic_word known(block);
    for (size_t column = 0; column < first; column++)
        known.set(column, word + column * block);

    block_bits sums[most_layers], total, parity;
    for (size_t i = 0; i < layers; i++) {
        sums[i] = known.sum(code.layers()[i], first);
        total.add(sums[i].bit);
    }
    known.set(first, total.bit);
    std::memcpy(word + first * block, total.bit, sizeof total);
    for (size_t i = 0; i + 1 < layers; i++) {
        parity.add(sums[i].bit);
        if (const auto shift = first_parity_shift(i, layers))
            parity.add(known.rotated({ first, *shift }));
        std::memcpy(word + (first + 1 + i) * block, parity.bit, sizeof parity);
    }
}

} // namespace

ldpc_code::ldpc_code(size_t block, size_t layers, const std::vector<int16_t>& shifts)
    : d_block(block)
{
    if (block < 2 || block > largest_block)
        throw std::invalid_argument("block must be from 2 to 96");
    const size_t first = columns - layers;
    if (layers < fewest_layers || layers > most_layers || shifts.size() != layers * first)
        throw std::invalid_argument("shifts must have 4 to 12 rows, and 24 less as many columns");

    for (size_t i = 0; i < layers; i++) {
        layer& row = d_layers.emplace_back();
        for (size_t column = 0; column < first; column++) {
            const int shift = shifts[i * first + column];
            if (shift < -1 || shift >= static_cast<int>(block))
                throw std::invalid_argument("shifts must be from -1 to less than block");
            if (shift >= 0)
                row.push_back({ column, static_cast<size_t>(shift) });
        }
        if (const auto shift = first_parity_shift(i, layers))
            row.push_back({ first, *shift });
        if (i > 0)
            row.push_back({ first + i, 0 });
        if (i + 1 < layers)
            row.push_back({ first + i + 1, 0 });

        for (size_t check = 0; check < block; check++)
            for (const auto& [column, shift] : row)
                d_edges.push_back(static_cast<uint16_t>(column * block + (check + shift) % block));
    }
}

void ldpc_code::matrix(uint8_t* ones) const
{
    auto bit = d_edges.begin();
    for (const layer& row : d_layers)
        for (size_t check = 0; check < d_block; check++, ones += length()) {
            std::fill_n(ones, length(), 0);
            for (size_t i = 0; i < row.size(); i++)
                ones[*bit++] = 1;
        }
}

void ldpc_code::encode(const uint8_t* bits, size_t words, uint8_t* coded) const
{
    vectorised([this, bits, words, coded, k = message_bits(), n = length()] {
        uint8_t word[longest_word + sizeof(block_bits)] = {};
        for (size_t w = 0; w < words; w++) {
            for (size_t i = 0; i < k; i++)
                word[i] = bits[w * k + i] & 1;
            append_parity(*this, word);
            std::copy_n(word, n, coded + w * n);
        }
    });
}

void ldpc_code::quantise(const float* llrs, size_t words, int8_t* soft) const
{
    vectorised([=, n = length()] {
        for (size_t first = 0; first < words * n; first += n) {
            soft_scale scale;
            scale.add(llrs + first, n);
            // A power of two makes exact products, which round alike with and without FMA.
            const float factor = std::exp2(std::round(std::log2(scale.factor())));
            friqir::quantise(llrs + first, n, factor, soft + first);
        }
    });
}

} // namespace gr::friqir
