// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

namespace gr::friqir {

//! What each cell of a burst carries. Column c is subcarrier c - subcarriers / 2.
class burst_layout
{
public:
    //! Adjacent data columns, and where they start among one symbol's data.
    struct run {
        size_t column, offset, length;
    };

    /*!
     * \param preamble      [2][subcarriers]: the even and the odd preamble symbol
     * \param pilots        [data symbols][pilot columns]
     * \param mirror_signs  [2][data columns]: s(-k) = sign conj(s(k)) on even and on odd symbols.
     *                      Empty where there is no design rule.
     */
    burst_layout(size_t preamble_symbols,
                 size_t data_symbols,
                 std::vector<cfloat> preamble,
                 std::vector<uint32_t> data_columns,
                 std::vector<uint32_t> pilot_columns,
                 std::vector<cfloat> pilots,
                 std::vector<float> mirror_signs);

    size_t subcarriers() const { return d_preamble.size() / 2; }
    size_t symbols() const { return d_preamble_symbols + d_data_symbols; }
    size_t preamble_symbols() const { return d_preamble_symbols; }
    size_t data_symbols() const { return d_data_symbols; }
    size_t data_per_symbol() const { return d_data_columns.size(); }
    size_t data_per_burst() const { return data_per_symbol() * d_data_symbols; }
    bool mirrored() const { return !d_mirror_signs.empty(); }
    size_t mirror(size_t column) const { return subcarriers() - column; }

    const std::vector<run>& data_runs() const { return d_data_runs; }
    const std::vector<uint32_t>& data_columns() const { return d_data_columns; }
    const std::vector<uint32_t>& pilot_columns() const { return d_pilot_columns; }

    const cfloat* preamble(size_t symbol) const { return &d_preamble[symbol % 2 * subcarriers()]; }
    const cfloat* pilots(size_t symbol) const
    {
        return d_pilots.data() + (symbol - d_preamble_symbols) * d_pilot_columns.size();
    }
    const float* mirror_signs(size_t symbol) const
    {
        return d_mirror_signs.data() + symbol % 2 * data_per_symbol();
    }

    //! Builds a whole grid round data_per_burst() data symbols.
    void map(const cfloat* data, cfloat* grid) const;
    //! The same for the row of one symbol after the preamble.
    void map_symbol(size_t symbol, const cfloat* data, cfloat* row) const;

private:
    size_t d_preamble_symbols, d_data_symbols;
    std::vector<cfloat> d_preamble, d_pilots;
    std::vector<uint32_t> d_data_columns, d_pilot_columns;
    std::vector<float> d_mirror_signs;
    std::vector<run> d_data_runs;
};

} // namespace gr::friqir
