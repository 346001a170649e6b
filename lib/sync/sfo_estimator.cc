// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/dispatch.h"
#include <gnuradio/friqir/sync/sfo_estimator.h>

namespace gr::friqir {
namespace {

constexpr double drift_a_step = 0.25; // in samples
constexpr double usual_sfo = 40e-6, good_coherence = 0.8;

double magnitude(cdouble z) { return std::sqrt(std::norm(z)); }

double sum_of_magnitudes(const cdouble* values, size_t count)
{
    return sum_of(count, [=](size_t i) { return magnitude(values[i]); });
}

/*!
 * For each step from -most to most, the magnitudes of the rows' sums, added up. A step rotates the
 * cell in row m and column k by rates[m] * places[k] radians, which is at most pi / 4.
 */
std::vector<double> sums_under_slopes(const cdouble* cells,
                                      const std::vector<double>& rates,
                                      const std::vector<double>& places,
                                      size_t most)
{
    constexpr size_t group = 16; // rows at once, one in each lane
    struct numbers {
        double re[group], im[group];
    };
    std::vector<numbers> totals(2 * most + 1);
    std::vector<double> sums(totals.size());
    for (size_t first = 0; first < rates.size(); first += group) {
        const size_t rows = std::min(group, rates.size() - first);
        double rate[group] = {};
        std::copy_n(&rates[first], rows, rate);
        std::fill(totals.begin(), totals.end(), numbers{});
        for (size_t k = 0; k < places.size(); k++) {
            numbers start = {}, rotation;
            for (size_t m = 0; m < rows; m++) {
                start.re[m] = cells[(first + m) * places.size() + k].real();
                start.im[m] = cells[(first + m) * places.size() + k].imag();
            }
#pragma GCC unroll 1
            for (size_t m = 0; m < group; m++) { // Taylor's series, as the library's is not SIMD
                const double x = rate[m] * places[k], s = x * x;
                const double sine =
                    x * (1 + s * (-1. / 6 + s * (1. / 120 + s * (-1. / 5040 + s * (1. / 362880)))));
                rotation.re[m] = std::sqrt(1 - sine * sine), rotation.im[m] = sine;
            }
            for (const int way : { 1, -1 }) {
                numbers z = start;
                numbers* __restrict total = &totals[most];
                for (size_t step = 0; step <= most; step++) {
                    numbers& into = total[way * static_cast<ptrdiff_t>(step)];
                    const double share = step == 0 ? 0.5 : 1; // both ways start there
#pragma GCC unroll 1
                    for (size_t m = 0; m < group; m++) {
                        const double re = z.re[m], im = z.im[m], sine = way * rotation.im[m];
                        into.re[m] += share * re, into.im[m] += share * im;
                        z.re[m] = re * rotation.re[m] - im * sine;
                        z.im[m] = re * sine + im * rotation.re[m];
                    }
                }
            }
        }
        for (size_t step = 0; step < totals.size(); step++)
            sums[step] += sum_of(
                group, [&t = totals[step]](size_t m) { return magnitude({ t.re[m], t.im[m] }); });
    }
    return sums;
}

//! Where the parabola through the highest of the inner values and its neighbours peaks.
double peak_of(const std::vector<double>& values)
{
    const auto top = std::max_element(values.begin() + 1, values.end() - 1);
    const double bend = 2 * top[0] - top[-1] - top[1];
    const double between = bend > 0 ? (top[1] - top[-1]) / (2 * bend) : 0;
    return static_cast<double>(top - values.begin()) + std::clamp(between, -1.0, 1.0);
}

} // namespace

double estimate_sfo(const cdouble* matches,
                    const std::vector<double>& elapsed,
                    const std::vector<double>& frequencies,
                    double so_far,
                    const std::vector<double>& reaches)
{
    const auto all_within = [](const std::vector<double>& values, double low, double high) {
        const auto is_within = [=](double value) { return value >= low && value <= high; };
        return !values.empty() && std::all_of(values.begin(), values.end(), is_within);
    };
    if (!all_within(reaches, 0, 1e5) || !all_within(elapsed, 1, 1e9) ||
        !all_within(frequencies, -0.5, 0.5))
        throw std::invalid_argument("there must be reaches from 0 to 1e5, times from 1 to 1e9, "
                                    "and frequencies from -0.5 to 0.5");
    const double step = drift_a_step / *std::max_element(elapsed.begin(), elapsed.end());
    std::vector<double> rates, fits;
    for (double time : elapsed)
        rates.push_back(two_pi * step * time);

    vectorised([&] {
        const size_t count = elapsed.size() * frequencies.size();
        const double enough = good_coherence * sum_of_magnitudes(matches, count);
        for (double reach : reaches) {
            const auto most = static_cast<size_t>(reach / drift_a_step) + 1;
            fits = sums_under_slopes(matches, rates, frequencies, most);
            if (*std::max_element(fits.begin(), fits.end()) > enough)
                break;
        }
    });

    // The prior keeps few, noisy pilots from inventing a drift.
    const auto sfo = [&](double i) { return so_far + step * (i - (fits.size() - 1) / 2.0); };
    for (size_t i = 0; i < fits.size(); i++)
        fits[i] = 2 * fits[i] - std::pow(sfo(i) / usual_sfo, 2) / 2;
    return sfo(peak_of(fits));
}

} // namespace gr::friqir
