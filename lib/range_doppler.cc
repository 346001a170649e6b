// SPDX-License-Identifier: GPL-3.0-or-later
#include "dispatch.h"
#include <gnuradio/friqir/range_doppler.h>

#include <algorithm>
#include <stdexcept>

namespace gr::friqir {
namespace {

//! Columns that are turned into rows together: one cache line of each row.
constexpr size_t strip = 8;

//! An odd number of cache lines, or a walk down a column would use one set of the cache only.
size_t stride_for(size_t cells) { return ((cells + strip - 1) / strip | 1) * strip; }

float median(std::vector<float>& values)
{
    const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
    std::nth_element(values.begin(), middle, values.end());
    return (*middle + *std::max_element(values.begin(), middle)) / 2; // the count is even
}

} // namespace

void column_power(const cfloat* grid, size_t symbols, size_t width, float* mean)
{
    std::fill_n(mean, width, 0.0f);
    const float share = 1 / static_cast<float>(symbols);
    vectorised([=] {
        for (size_t m = 0; m < symbols; m++)
            for (size_t c = 0; c < width; c++)
                mean[c] += share * power(load(grid, m * width + c));
    });
}

range_doppler::range_doppler(const ofdm& modem,
                             std::vector<float> symbol_taper,
                             size_t velocity_cells,
                             size_t range_cells,
                             double delay,
                             bool remove_ridges)
    : d_modem(modem),
      d_symbol_taper(std::move(symbol_taper)),
      d_velocity_cells(velocity_cells),
      d_range_cells(range_cells),
      d_row_stride(stride_for(range_cells)),
      d_column_stride(stride_for(velocity_cells)),
      d_remove_ridges(remove_ridges),
      d_range_fft(range_cells, fft::direction::backward),
      d_doppler_fft(velocity_cells, fft::direction::backward), // a receding echo turns backwards
      d_delay_slope(modem.subcarriers()),
      d_quotients(range_cells),
      d_rows(velocity_cells * d_row_stride),
      d_columns(strip * d_column_stride),
      d_spectra(strip * d_column_stride),
      d_weights(modem.subcarriers()),
      d_parts(range_cells)
{
    const size_t width = modem.subcarriers();
    if (velocity_cells < symbols() || range_cells < width || range_cells % 2 != 0)
        throw std::invalid_argument("a map is no smaller than its grid, and of even width");
    for (size_t c = 0; c < width; c++)
        d_delay_slope[c] = cfloat(phasor(delay * (static_cast<double>(c) / width - 0.5)));
}

double range_doppler::range_profile(size_t m,
                                    const cfloat* received,
                                    const cfloat* sent,
                                    const weighting& w)
{
    const size_t half = d_modem.subcarriers() / 2;
    const float symbol_weight = d_symbol_taper[m], empty_below = w.empty_below;
    const float* taper = w.taper;
    const cfloat* slope = d_delay_slope.data();
    float* weights = d_weights.data();

    const auto divide = [=](size_t first, cfloat* __restrict out) {
        for (size_t i = 0, c = first; i < half; i++, c++) {
            const float sent_power = power(load(sent, c));
            const float weight =
                symbol_weight * taper[c] * (sent_power > empty_below ? 1.0f : 0.0f);
            const float factor = weight / (sent_power > empty_below ? sent_power : 1.0f);
            const cfloat quotient = mul_conj(load(received, c), load(sent, c)) * factor;
            store(out, i, mul(quotient, load(slope, c)));
            weights[c] = weight;
        }
    };
    double total = 0;
    vectorised([&] {
        divide(0, d_quotients.data() + d_range_cells - half);
        divide(half, d_quotients.data());
        total = sum_of(2 * half, [=](size_t c) { return weights[c]; });
    });
    d_range_fft(d_quotients.data(), row(m));
    return total + symbol_weight * w.restored_taper;
}

void range_doppler::doppler_spectra()
{
    for (size_t first = 0; first < d_range_cells; first += strip) {
        for (size_t m = 0; m < symbols(); m++)
            for (size_t i = 0; i < strip; i++)
                d_columns[i * d_column_stride + m] = row(m)[first + i];
        for (size_t i = 0; i < strip; i++)
            d_doppler_fft(&d_columns[i * d_column_stride], &d_spectra[i * d_column_stride]);
        const size_t count = std::min(strip, d_range_cells - first);
        for (size_t v = 0; v < d_velocity_cells; v++)
            for (size_t i = 0; i < count; i++)
                row(v)[first + i] = d_spectra[i * d_column_stride + v];
    }
}

void range_doppler::remove_ridge(cfloat* profile)
{
    auto* parts = reinterpret_cast<float*>(profile);
    for (size_t part = 0; part < 2; part++) {
        for (size_t r = 0; r < d_range_cells; r++) {
            d_parts[r] = parts[2 * r + part];
            if (std::isnan(d_parts[r]))
                return; // NaN has no place in an order
        }
        const float ridge = median(d_parts);
        for (size_t r = 0; r < d_range_cells; r++)
            parts[2 * r + part] -= ridge;
    }
}

template <typename Received>
double range_doppler::build(Received received, const cfloat* sent, const weighting& w, float* map)
{
    double weight = 0;
    for (size_t m = 0; m < symbols(); m++)
        weight += range_profile(m, received(m), sent + m * d_modem.subcarriers(), w);
    doppler_spectra();

    const auto gain = static_cast<float>(1 / weight);
    const size_t width = d_range_cells;
    double total = 0;
    for (size_t v = 0; v < d_velocity_cells; v++) {
        cfloat* profile = row(v);
        if (d_remove_ridges)
            remove_ridge(profile);
        float* out = map + (v + d_velocity_cells / 2) % d_velocity_cells * width;
        vectorised([=, &total] {
            for (size_t r = 0; r < width; r++)
                out[r] = power(load(profile, r) * gain);
            total += sum_of(width, [=](size_t r) { return out[r]; });
        });
    }
    return total;
}

double
range_doppler::from_grid(const cfloat* received, const cfloat* sent, const weighting& w, float* map)
{
    return build([&](size_t m) { return received + m * d_modem.subcarriers(); }, sent, w, map);
}

double range_doppler::from_samples(const cfloat* samples,
                                   const cfloat* sent,
                                   const weighting& w,
                                   float* map)
{
    ofdm::scratch room(d_modem);
    aligned_vector<cfloat> cells(d_modem.subcarriers());
    const auto demodulated = [&](size_t m) {
        d_modem.demodulate_symbol(samples + m * d_modem.symbol_len(), cells.data(), room);
        return cells.data();
    };
    return build(demodulated, sent, w, map);
}

} // namespace gr::friqir
