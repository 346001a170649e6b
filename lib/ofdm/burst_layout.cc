// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/dispatch.h"
#include <gnuradio/friqir/ofdm/burst_layout.h>

namespace gr::friqir {

burst_layout::burst_layout(size_t preamble_symbols,
                           size_t data_symbols,
                           std::vector<cfloat> preamble,
                           std::vector<uint32_t> data_columns,
                           std::vector<uint32_t> pilot_columns,
                           std::vector<cfloat> pilots,
                           std::vector<float> mirror_signs)
    : d_preamble_symbols(preamble_symbols),
      d_data_symbols(data_symbols),
      d_preamble(std::move(preamble)),
      d_pilots(std::move(pilots)),
      d_data_columns(std::move(data_columns)),
      d_pilot_columns(std::move(pilot_columns)),
      d_mirror_signs(std::move(mirror_signs))
{
    if (subcarriers() == 0 || symbols() > (size_t{ 1 } << 24) / subcarriers())
        throw std::invalid_argument("a burst needs subcarriers, and at most 2^24 cells");
    if (d_pilots.size() != data_symbols * d_pilot_columns.size() ||
        (mirrored() && d_mirror_signs.size() != 2 * data_per_symbol()))
        throw std::invalid_argument("the pilots or mirror signs do not match their columns");
    if (data_per_symbol() + d_pilot_columns.size() > subcarriers())
        throw std::invalid_argument("there are more data and pilot columns than subcarriers");
    for (size_t column : d_pilot_columns)
        if (column >= subcarriers())
            throw std::invalid_argument("a pilot column lies outside the grid");

    for (size_t offset = 0; offset < data_per_symbol(); offset++) {
        const size_t column = d_data_columns[offset];
        if (column == 0 || column >= subcarriers())
            throw std::invalid_argument("a data column or its mirror lies outside the grid");
        if (offset > 0 && column == d_data_columns[offset - 1] + 1)
            d_data_runs.back().length++;
        else
            d_data_runs.push_back({ column, offset, 1 });
    }
}

void burst_layout::map(const cfloat* data, cfloat* grid) const
{
    const size_t width = subcarriers();
    for (size_t m = 0; m < d_preamble_symbols; m++)
        std::copy_n(d_preamble.data() + m % 2 * width, width, grid + m * width);
    for (size_t m = d_preamble_symbols; m < symbols(); m++, data += data_per_symbol())
        map_symbol(m, data, grid + m * width);
}

void burst_layout::map_symbol(size_t symbol, const cfloat* data, cfloat* row) const
{
    vectorised([=] {
        std::fill_n(row, subcarriers(), cfloat{});
        for (size_t p = 0; p < d_pilot_columns.size(); p++)
            row[d_pilot_columns[p]] = pilots(symbol)[p];
        for (const auto [column, offset, length] : d_data_runs) {
            std::copy_n(data + offset, length, row + column);
            if (!mirrored())
                continue;
            const float* signs = mirror_signs(symbol) + offset;
            for (size_t i = 0; i < length; i++)
                store(row, mirror(column) - i, std::conj(load(data, offset + i)) * signs[i]);
        }
    });
}

} // namespace gr::friqir
