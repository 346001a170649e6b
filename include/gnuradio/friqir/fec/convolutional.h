// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

#include <functional>

namespace gr::friqir {

//! The (133, 171) code of IEEE 802.11, with puncturing. It encodes bits that are one to a byte.
class convolutional_code
{
public:
    static constexpr size_t memory = 6;

    //! The generators with their bits reversed: bit i taps the input of i steps ago.
    static constexpr unsigned taps_a = 0155, taps_b = 0117;

    //! `kept` repeats over the outputs A0 B0 A1 B1 ... and is nonzero for those that are sent.
    explicit convolutional_code(const std::vector<uint8_t>& kept);

    size_t coded_length(size_t bits) const;

    //! Starts in the zero state and adds no tail.
    void encode(const uint8_t* bits, size_t count, uint8_t* coded) const;

    /*!
     * Soft Viterbi decoding of coded_length(count) ratios, positive for a 1 and on any scale.
     * `terminated` says that the last six bits were zeros. The bits are packed, the first highest.
     */
    void decode(const float* llrs, size_t count, bool terminated, uint8_t* bytes) const;

    //! Writes coded_length(count) ratios of -127 to 127, where the decoder wants them.
    using soft_source = std::function<void(int8_t*)>;

    void decode(const soft_source& source, size_t count, bool terminated, uint8_t* bytes) const;

private:
    //! Calls visit(i, j) for each coded bit i, which is output j before puncturing.
    template <typename Visit>
    void for_each_sent(size_t bits, Visit visit) const;

    size_t d_period;
    std::vector<size_t> d_sent;
};

} // namespace gr::friqir
