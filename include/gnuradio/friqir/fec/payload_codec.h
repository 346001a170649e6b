// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/fec/convolutional.h>
#include <gnuradio/friqir/ofdm/data_symbols.h>

namespace gr::friqir {

//! Code, interleaver and constellation in one, between a burst's bits and its data symbols.
class payload_codec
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
    payload_codec(convolutional_code code,
                  int order,
                  size_t cells,
                  std::vector<uint32_t> reserved,
                  permutation first,
                  permutation whole,
                  permutation rest);

    size_t cells() const { return d_cells; }
    size_t order() const { return d_order; }

    //! How many coded bits a burst holds.
    size_t room() const { return (d_cells - d_reserved.size()) * d_order; }
    const convolutional_code& code() const { return d_code; }

    //! The codeword of the bits must fill room(), and is cut there. Reserved cells become zero.
    void encode(const uint8_t* bits, size_t count, cfloat* data) const;

    /*!
     * qam_demap() of all data symbols, scaled to a byte for each bit.
     * Returns qam_error_power() of those from `measured_from` on.
     */
    double demap(data_symbols& symbols, size_t measured_from, int8_t* soft) const;

    //! The same bytes from the ratios of all data symbols, scaled to suit the first `count` bits.
    void quantise(const float* llrs, size_t count, int8_t* soft) const;

    //! Decodes from those the first `count` bits, which end in a tail, and packs them into bytes.
    void decode(const int8_t* soft, const signs& sent, size_t count, uint8_t* bytes) const;

private:
    //! Where a coded bit is sent, among the bits of all data symbols.
    size_t place_of(size_t coded_bit) const;

    //! The first `length` coded bits, with their signs undone.
    void deinterleave(const int8_t* soft, const signs& sent, size_t length, int8_t* coded) const;

    //! Which of the three permutations a coded bit goes through.
    size_t block_kind(size_t coded_bit) const;

    convolutional_code d_code;
    int d_order;
    size_t d_cells;
    std::vector<uint32_t> d_reserved;
    std::array<permutation, 3> d_permutations, d_inverses;
};

} // namespace gr::friqir
