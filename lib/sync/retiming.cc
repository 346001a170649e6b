// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/slope.h"
#include "simd/matrix.h"
#include "simd/planes.h"
#include <gnuradio/friqir/sync/retiming.h>

namespace gr::friqir {
namespace {

size_t terms_for(double sfo, size_t width)
{
    const double stretch = std::abs(sfo) * static_cast<double>(width);
    if (!(stretch <= 8))
        throw std::invalid_argument("sfo must stretch a symbol by 8 samples at most");
    const double largest = two_pi / 4 * stretch;
    size_t terms = 0;
    for (double next = largest; next > 1e-3; next *= largest / static_cast<double>(terms + 1))
        terms++;
    return terms;
}

} // namespace

void retime(const ofdm& modem,
            cfloat* grid,
            size_t symbols,
            double sfo,
            const double* delays,
            const double* phases)
{
    const size_t width = modem.subcarriers(), terms = terms_for(sfo, width);
    const auto size = static_cast<double>(width);
    std::vector<float> frequencies(width), drifts(width);
    for (size_t i = 0; i < width; i++) {
        frequencies[i] = static_cast<float>(two_pi * (static_cast<double>(i) / size - 0.5));
        drifts[i] = static_cast<float>(sfo * (static_cast<double>(i) - (size - 1) / 2));
    }
    matrix memory(2, width);
    const planes sum = memory[0], term = memory[1];
    for (size_t m = 0; m < symbols; m++) {
        cfloat* row = grid + m * width;
        split(row, width, sum);
        for (size_t order = 1; order <= terms; order++) {
            const planes last = order == 1 ? sum : term;
            generate(term, width, [=, omega = frequencies.data()](size_t c) {
                return cfloat(-last.im[c], last.re[c]) * omega[c];
            });
            modem.forward()(term.swapped(), term.swapped()); // which is the inverse
            const float share = 1 / static_cast<float>(order);
            generate(term, width, [=, drift = drifts.data()](size_t n) {
                return at(term, n) * (drift[n] * share);
            });
            modem.forward()(term, term);
            generate(sum, width, [=](size_t c) { return at(sum, c) + at(term, c); });
        }
        apply_slope(sum, width, -phases[m] / two_pi - delays[m] / 2, delays[m] / size);
        generate(row, width, [=](size_t c) { return at(sum, c); });
    }
}

void matched_taps(const ofdm& modem,
                  const cfloat* received,
                  const cfloat* sent,
                  size_t symbols,
                  const float* weights,
                  const std::vector<int64_t>& lags,
                  cfloat* taps,
                  float* energies)
{
    const size_t width = modem.subcarriers();
    const auto size = static_cast<int64_t>(width);
    const auto gain = static_cast<float>(std::sqrt(static_cast<double>(width)));
    std::vector<size_t> bins;
    for (int64_t lag : lags)
        bins.push_back(static_cast<size_t>((size - lag % size) % size));
    matrix memory(1, width);
    const planes cells = memory[0];
    for (size_t m = 0; m < symbols; m++) {
        const cfloat *y = received + m * width, *s = sent + m * width;
        generate(
            cells, width, [=](size_t c) { return mul_conj(load(y, c), load(s, c)) * weights[c]; });
        vectorised([=] {
            const double energy = sum_of<float>(width, [=](size_t c) { return power(load(y, c)); });
            energies[m] = static_cast<float>(energy);
        });
        modem.forward()(cells, cells);
        for (size_t bin : bins)
            *taps++ = at(cells, bin) * gain;
    }
}

} // namespace gr::friqir
