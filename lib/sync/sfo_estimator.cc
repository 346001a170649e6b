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

sfo_estimator::sfo_estimator(const burst_layout& layout, const capture& burst)
    : d_layout(layout), d_pilots(layout.pilot_columns().size()), d_channels(2 * d_pilots)
{
    symbol_list preamble(layout.preamble_symbols() / 2 * 2);
    std::iota(preamble.begin(), preamble.end(), 0);
    std::vector<cdouble> got = cells(burst, preamble);

    // Each pair of symbols is rotated to the phase of the first.
    const size_t pair = d_channels.size(), pairs = preamble.size() / 2;
    double energy = 0;
    for (size_t start = 0; start < got.size(); start += pair) {
        cdouble match = 0;
        for (size_t i = 0; i < pair; i++)
            match += got[start + i] * std::conj(got[i]);
        const cdouble rotation = std::polar(1.0, -std::arg(match));
        for (size_t i = 0; i < pair; i++) {
            d_channels[i] += (got[start + i] *= rotation) / static_cast<double>(pairs);
            energy += std::norm(got[start + i]);
        }
    }
    const double power = energy / static_cast<double>(got.size());
    if (!(power >= 1e-25))
        throw spoiled_burst("the preamble is silent");

    double scatter = 0;
    for (size_t i = 0; i < got.size(); i++)
        scatter += std::norm(got[i] - d_channels[i % pair]);
    const double noise = pairs > 1 ? scatter / static_cast<double>(got.size() - pair) : power / 30;
    for (cdouble& channel : d_channels)
        channel /= std::max(noise, power * 1e-12);
}

std::vector<cdouble> sfo_estimator::cells(const capture& burst, const symbol_list& symbols) const
{
    burst.check_fits(d_layout, d_layout.preamble_symbols());
    std::vector<cfloat> received(symbols.size() * d_pilots);
    demodulate(burst, symbols, false, nullptr, d_layout.pilot_columns(), received.data());
    std::vector<cdouble> over_sent(received.size());
    for (size_t r = 0, i = 0; r < symbols.size(); r++) {
        const size_t m = symbols[r];
        for (size_t p = 0; p < d_pilots; p++, i++) {
            const cfloat sent = m < d_layout.preamble_symbols()
                                    ? d_layout.preamble(m)[d_layout.pilot_columns()[p]]
                                    : d_layout.pilots(m)[p];
            require_finite(power(received[i]));
            over_sent[i] = mul_conj(received[i], sent);
        }
    }
    return over_sent;
}

std::vector<cdouble> sfo_estimator::matches(const capture& burst, const symbol_list& symbols) const
{
    if (symbols.empty())
        throw std::invalid_argument("there must be a symbol");
    check_symbols(symbols, d_layout.preamble_symbols(), d_layout.symbols());
    std::vector<cdouble> values = cells(burst, symbols);
    for (size_t r = 0; r < symbols.size(); r++)
        for (size_t p = 0; p < d_pilots; p++)
            values[r * d_pilots + p] *= std::conj(d_channels[symbols[r] % 2 * d_pilots + p]);
    return values;
}

double sfo_estimator::estimate(const capture& burst,
                               const symbol_list& symbols,
                               double so_far,
                               const std::vector<double>& reaches) const
{
    const auto is_sane = [](double reach) { return reach >= 0 && reach < 1e5; };
    if (reaches.empty() || !std::all_of(reaches.begin(), reaches.end(), is_sane))
        throw std::invalid_argument("there must be a reach, and each be from 0 to 1e5");
    const std::vector<cdouble> values = matches(burst, symbols);
    const auto width = static_cast<double>(d_layout.subcarriers());
    const auto elapsed = [&](size_t m) { // since the preamble's middle, where its channel holds
        return (m - (d_layout.preamble_symbols() - 1) / 2.0) * burst.modem.symbol_len();
    };
    const double step = drift_a_step / elapsed(symbols.back());
    std::vector<double> rates, places, fits;
    for (size_t m : symbols)
        rates.push_back(two_pi * step / width * elapsed(m));
    for (size_t column : d_layout.pilot_columns())
        places.push_back(column - width / 2);

    vectorised([&] {
        const double enough = good_coherence * sum_of_magnitudes(values.data(), values.size());
        for (double reach : reaches) {
            const auto most = static_cast<size_t>(reach / drift_a_step) + 1;
            fits = sums_under_slopes(values.data(), rates, places, most);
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

double sfo_estimator::coherent_share(const capture& burst, const symbol_list& symbols) const
{
    const std::vector<cdouble> values = matches(burst, symbols);
    const double over_chance = 0.5 + 0.7 / std::sqrt(d_pilots);
    size_t coherent = 0;
    for (size_t r = 0; r < symbols.size(); r++) {
        const cdouble* row = values.data() + r * d_pilots;
        const cdouble sum = std::accumulate(row, row + d_pilots, cdouble());
        coherent += magnitude(sum) > over_chance * sum_of_magnitudes(row, d_pilots);
    }
    return static_cast<double>(coherent) / static_cast<double>(symbols.size());
}

} // namespace gr::friqir
