// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/ofdm/data_symbols.h>

namespace gr::friqir {

//! Interleaver and constellation in one, between a burst's coded bits and its data symbols.
class bit_mapper
{
public:
    //! Coded bit permutation[i] of a block is sent in place i.
    using permutation = std::vector<uint32_t>;

    //! The signs that a burst's data symbols were sent with.
    struct signs {
        const float* patterns;  //!< [candidates][width]
        const uint8_t* choices; //!< [cells / width]
        size_t candidates, width;
    };

    /*!
     * \param order     bits in a data symbol
     * \param cells     data symbols in a burst
     * \param reserved  ascending places of those that carry no payload
     * \param first     of the first interleaver block; `whole` of those after it, `rest` of the
     * last
     */
    bit_mapper(int order,
               size_t cells,
               std::vector<uint32_t> reserved,
               permutation first,
               permutation whole,
               permutation rest);

    size_t cells() const { return d_cells; }
    size_t order() const { return d_order; }

    //! How many coded bits a burst holds.
    size_t room() const { return (d_cells - d_reserved.size()) * d_order; }

    //! Sends room() coded bits, which are one to a byte. Reserved cells become zero.
    void map(const uint8_t* coded, cfloat* data) const;

    /*!
     * qam_demap() of all data symbols, scaled to a byte for each bit.
     * Returns qam_error_power() of those from `measured_from` on.
     */
    double demap(data_symbols& symbols, size_t measured_from, int8_t* soft) const;

    //! The same bytes from the ratios of all data symbols, scaled for the first `length` coded
    //! bits.
    void quantise(const float* llrs, size_t length, int8_t* soft) const;

    //! Of those bytes, the first `length` coded bits in order, with their signs undone.
    void deinterleave(const int8_t* soft, const signs& sent, size_t length, int8_t* coded) const;

private:
    //! Where a coded bit is sent, among the bits of all data symbols.
    size_t place_of(size_t coded_bit) const;

    //! Which of the three permutations a coded bit goes through.
    size_t block_kind(size_t coded_bit) const;

    int d_order;
    size_t d_cells;
    std::vector<uint32_t> d_reserved;
    std::array<permutation, 3> d_permutations, d_inverses;
};

} // namespace gr::friqir
