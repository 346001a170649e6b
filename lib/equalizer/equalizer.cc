// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/dispatch.h"
#include <gnuradio/friqir/equalizer/equalizer.h>

namespace gr::friqir {
namespace {

//! The equalizer for the data cells of all even, or all odd, symbols.
struct weights {
    std::vector<cfloat> direct, mirror;
    std::vector<float> variance;
};

weights
lmmse_weights(const burst_layout& layout, const cfloat* channel, double noise, size_t parity)
{
    weights w;
    for (size_t i = 0; i < layout.data_per_symbol(); i++) {
        const size_t c = layout.data_columns()[i];
        const cdouble direct = channel[c];
        const cdouble mirror =
            layout.mirrored() ? channel[layout.mirror(c)] * layout.mirror_signs(parity)[i] : 0;
        const double total = std::norm(direct) + std::norm(mirror) + noise;
        w.direct.emplace_back(total > 0 ? std::conj(direct) / total : 0);
        w.mirror.emplace_back(total > 0 ? mirror / total : 0);
        w.variance.push_back(static_cast<float>(total > 0 ? noise / total : 1));
    }
    return w;
}

} // namespace

double average_copies(const cfloat* copies, size_t count, size_t width, cfloat* mean)
{
    std::vector<cdouble> sum(width);
    double energy = 0;
    for (size_t m = 0; m < count; m++) {
        const cfloat* copy = copies + m * width;
        cdouble match = 0;
        for (size_t c = 0; c < width; c++)
            match += std::conj(cdouble(copy[c])) * cdouble(copies[c]);
        const cdouble rotation = std::polar(1.0, std::arg(match));
        for (size_t c = 0; c < width; c++) {
            sum[c] += cdouble(copy[c]) * rotation;
            energy += std::norm(cdouble(copy[c]));
        }
    }
    for (size_t c = 0; c < width; c++) {
        mean[c] = cfloat(sum[c] / static_cast<double>(count));
        energy -= std::norm(sum[c]) / static_cast<double>(count);
    }
    return energy;
}

void pilot_phases(const burst_layout& layout,
                  const cfloat* grid,
                  const cfloat* channels,
                  float* data_symbol_phases)
{
    const size_t width = layout.subcarriers();
    const auto& columns = layout.pilot_columns();
    for (size_t m = layout.preamble_symbols(); m < layout.symbols(); m++) {
        const cfloat *row = grid + m * width, *channel = channels + m % 2 * width;
        cdouble match = 0;
        for (size_t p = 0; p < columns.size(); p++)
            match += mul_conj(row[columns[p]], mul(channel[columns[p]], layout.pilots(m)[p]));
        *data_symbol_phases++ = static_cast<float>(std::arg(match));
    }
}

void derotate(const cfloat* grid, const float* phases, size_t symbols, size_t width, cfloat* out)
{
    vectorised([=] {
        for (size_t m = 0; m < symbols; m++) {
            const cfloat rotation(std::cos(phases[m]), -std::sin(phases[m]));
            for (size_t i = m * width; i < (m + 1) * width; i++)
                store(out, i, mul(load(grid, i), rotation));
        }
    });
}

void equalize(const burst_layout& layout,
              const cfloat* grid,
              const cfloat* channels,
              float noise,
              cfloat* data,
              float* variance)
{
    const size_t width = layout.subcarriers(), count = layout.data_per_symbol();
    const weights by_parity[2] = { lmmse_weights(layout, channels, noise, 0),
                                   lmmse_weights(layout, channels + width, noise, 1) };
    vectorised([&] {
        for (size_t m = layout.preamble_symbols(); m < layout.symbols(); m++) {
            const weights& w = by_parity[m % 2];
            const cfloat* row = grid + m * width;
            for (const auto [column, offset, length] : layout.data_runs()) {
                const cfloat *direct = &w.direct[offset], *mirror = &w.mirror[offset];
                cfloat* out = data + offset;
                for (size_t i = 0; i < length; i++)
                    store(out, i, mul(load(direct, i), load(row, column + i)));
                if (!layout.mirrored())
                    continue;
                const size_t first = layout.mirror(column);
                for (size_t i = 0; i < length; i++)
                    store(out, i, load(out, i) + mul_conj(load(mirror, i), load(row, first - i)));
            }
            variance = std::copy_n(w.variance.data(), count, variance);
            data += count;
        }
    });
}

} // namespace gr::friqir
