// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

namespace gr::friqir {

/*!
 * A quasi-cyclic LDPC code of the form that IEEE 802.11n uses.
 *
 * Bits are one to a byte, and words lie one after the other. Threads may share a code.
 */
class ldpc_code
{
public:
    static constexpr size_t columns = 24, largest_block = 96;

    //! One block of the parity-check matrix: its check i reads bit (i + shift) % block of `column`.
    struct circulant {
        size_t column, shift;
    };
    using layer = std::vector<circulant>;

    struct decoding {
        unsigned iterations;
        bool early_stop; //!< Otherwise every word gets all iterations.
        bool corrected;  //!< Otherwise plain min-sum.
    };

    /*!
     * `shifts` is the message's part of the base matrix, [layers, columns - layers], with -1 for a
     * block of zeros. The parity's part is the standard's dual diagonal.
     */
    ldpc_code(size_t block, size_t layers, const std::vector<int16_t>& shifts);

    size_t block() const { return d_block; }
    size_t length() const { return columns * d_block; }
    size_t message_bits() const { return (columns - d_layers.size()) * d_block; }
    const std::vector<layer>& layers() const { return d_layers; }

    //! Writes the parity-check matrix, [length - message_bits, length].
    void matrix(uint8_t* ones) const;

    //! Each codeword is its message and then the parity. Only a byte's lowest bit counts.
    void encode(const uint8_t* bits, size_t words, uint8_t* coded) const;

    //! Ratios on any scale to bytes, with a factor for each word. NaN becomes an erasure.
    void quantise(const float* llrs, size_t words, int8_t* soft) const;

    /*!
     * Layered min-sum decoding of log-likelihood ratios, positive for a 1, to the messages' bits.
     *
     * A word has converged if it meets every check and none of its bits is still an erasure.
     */
    void decode(const int8_t* soft,
                size_t words,
                const decoding& how,
                uint8_t* bits,
                bool* converged) const;

private:
    size_t d_block;
    std::vector<layer> d_layers;
    std::vector<uint16_t> d_edges; // the bits of each check in turn
};

} // namespace gr::friqir
