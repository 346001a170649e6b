// SPDX-License-Identifier: GPL-3.0-or-later
#include "lanes.h"
#include <gnuradio/friqir/acquisition.h>

#include <algorithm>

namespace gr::friqir {

void sums_under_slopes(const cdouble* cells,
                       const std::vector<double>& rates,
                       const std::vector<double>& places,
                       size_t most,
                       double* sums)
{
    // Several rows at once, one in each lane.
    constexpr size_t group = 16;
    struct numbers {
        double re[group], im[group];
    };
    std::vector<numbers> totals(2 * most + 1);
    std::fill_n(sums, totals.size(), 0);
    for (size_t first = 0; first < rates.size(); first += group) {
        std::fill(totals.begin(), totals.end(), numbers{});
        for (size_t k = 0; k < places.size(); k++) {
            numbers start = {}, turn = {};
            for (size_t m = 0; m < std::min(group, rates.size() - first); m++) {
                const cdouble cell = cells[(first + m) * places.size() + k];
                const auto angle = static_cast<float>(two_pi * rates[first + m] * places[k]);
                start.re[m] = cell.real(), start.im[m] = cell.imag();
                turn.re[m] = std::cos(angle), turn.im[m] = std::sin(angle);
            }
            vectorised([&] {
                for (const int way : { 1, -1 }) {
                    numbers z = start;
                    numbers* __restrict total = &totals[most];
                    for (size_t step = 0; step <= most; step++) {
                        numbers& into = total[way * static_cast<ptrdiff_t>(step)];
                        const double share = step == 0 ? 0.5 : 1; // both ways start there
#pragma GCC unroll 1
                        for (size_t m = 0; m < group; m++) {
                            const double re = z.re[m], im = z.im[m], sine = way * turn.im[m];
                            into.re[m] += share * re, into.im[m] += share * im;
                            z.re[m] = re * turn.re[m] - im * sine;
                            z.im[m] = re * sine + im * turn.re[m];
                        }
                    }
                }
            });
        }
        for (size_t step = 0; step < totals.size(); step++)
            for (size_t m = 0; m < group; m++) {
                const double re = totals[step].re[m], im = totals[step].im[m];
                sums[step] += std::sqrt(re * re + im * im);
            }
    }
}

void stretch_means(const cfloat* samples, size_t length, size_t hop, size_t count, cdouble* means)
{
    constexpr size_t strip = 16;
    for (size_t s = 0; s < count; s++, samples += s < count ? hop : 0) {
        const cfloat* next = s + 1 < count ? samples + hop : samples;
        const auto* parts = reinterpret_cast<const float*>(samples);
        float partial[2 * strip] = {};
        size_t i = 0;
        vectorised([&] {
            for (; i + strip <= length; i += strip) {
                lanes::fetch_soon(next + i);
                lanes::fetch_soon(next + i + strip / 2);
#pragma GCC unroll 1
                for (size_t n = 0; n < 2 * strip; n++)
                    partial[n] += parts[2 * i + n];
            }
        });
        cdouble total = 0;
        for (; i < length; i++)
            total += samples[i];
        for (size_t n = 0; n < strip; n++)
            total += cdouble(partial[2 * n], partial[2 * n + 1]);
        means[s] = total / static_cast<double>(length);
    }
}

} // namespace gr::friqir
