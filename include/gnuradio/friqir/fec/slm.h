// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/dsp/fft.h>
#include <gnuradio/friqir/fec/convolutional.h>
#include <gnuradio/friqir/ofdm/burst_layout.h>

namespace gr::friqir {

/*!
 * Selected mapping (SLM): gives each OFDM symbol the pattern of signs with the lowest peak.
 *
 * The choices run through the convolutional code, and its output is sent in a few cells of each
 * symbol. The code is causal, so those cells are known for each candidate before it is judged.
 *
 * A trial is one inverse FFT. Under a design rule it holds two candidates: times j, the second has
 * the opposite symmetry in time, so they can be told apart.
 */
class slm
{
public:
    //! One axis of one data symbol, which carries one bit of the coded choices.
    struct slot {
        uint32_t axis;      //!< twice the data symbol's place, plus 1 for Q
        uint32_t coded_bit; //!< its index among the outputs A0 B0 A1 B1 ...
        float level;        //!< what is sent for a 1
    };

    /*!
     * \param patterns  [candidates][data_per_symbol]: 1 or -1
     * \param kept      ascending places of the data symbols that keep their sign
     * \param slots     ascending; the last symbol's may take the code's tail too
     */
    slm(burst_layout layout,
        size_t candidates,
        std::vector<float> patterns,
        std::vector<uint32_t> kept,
        std::vector<slot> slots);

    size_t data_per_burst() const { return d_layout.data_per_burst(); }

    //! Changes a burst's data symbols in place. The slots must be zero.
    void select(cfloat* data) const;

    //! The length of the choices' codeword.
    size_t coded_bits() const
    {
        return 2 * (d_layout.data_symbols() * d_choice_bits + convolutional_code::memory);
    }

    //! Soft combining: adds up each coded bit's copies among the soft bits of all data symbols.
    template <typename Soft>
    void combine(const Soft* soft, size_t order, float* sums) const
    {
        std::fill_n(sums, coded_bits(), 0.0f);
        for (const slot& s : d_slots)
            sums[s.coded_bit] +=
                std::copysign(1.0f, s.level) * soft[s.axis / 2 * order + s.axis % 2 * order / 2];
    }

private:
    struct symbol;
    struct symmetry;

    symmetry symmetry_of(size_t index) const;
    size_t together() const { return d_layout.mirrored() ? 2 : 1; }
    float slot_value(const symbol& plain, size_t slot_index, size_t choice) const;
    void make_row(const symbol& plain, cfloat* row) const;
    void make_trial(const symbol& plain, const cfloat* row, size_t choice, cfloat* trial) const;
    void apply(const symbol& plain, size_t choice) const;

    burst_layout d_layout;
    size_t d_candidates, d_choice_bits = 0;
    std::vector<float> d_patterns;
    std::vector<uint32_t> d_kept;
    std::vector<slot> d_slots;
    aligned_vector<cfloat> d_factors; // [trial][column]
    fft d_inverse;
};

} // namespace gr::friqir
