// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/dispatch.h"
#include <gnuradio/friqir/equalizer/short_filters.h>

namespace gr::friqir {
namespace {

constexpr int reaches[] = { 0, 1, 2, 4, 7, 12 };
constexpr double middle_tap_power = 0.05, next_tap_power = 1e-3;
constexpr double least_evidence = 3;
constexpr size_t most_bands = 128;

//! 0, -1, 1, -2, 2 ... In this order, one factorisation serves every length.
int outwards(int i) { return i % 2 ? -(i + 1) / 2 : i / 2; }

} // namespace

int tap_reach(size_t subcarriers)
{
    int longest = 0;
    for (int reach : reaches)
        if (static_cast<size_t>(reach) <= subcarriers / 8)
            longest = reach;
    return longest;
}

double tap_spread(int delay)
{
    return std::sqrt(delay ? next_tap_power / (1 + delay / 4.0 * delay) : middle_tap_power);
}

bands::bands(size_t subcarriers, double frequency)
    : d_subcarriers(subcarriers),
      d_width((subcarriers + most_bands - 1) / most_bands),
      d_lowest(frequency - 0.5),
      d_reach(tap_reach(subcarriers)),
      d_by_lag(count() * (4 * d_reach + 1))
{
    for (size_t band = 0; band < count(); band++) {
        const double middle = static_cast<double>(first(band) + first(band + 1) - 1) / 2;
        const cdouble step = phasor(-middle / static_cast<double>(subcarriers) - d_lowest);
        cdouble *lags = &d_by_lag[band * (4 * d_reach + 1) + 2 * d_reach], rotation = 1;
        for (int lag = 0; lag <= 2 * d_reach; lag++, rotation *= step) {
            lags[lag] = rotation;
            lags[-lag] = std::conj(rotation);
        }
    }
}

cdouble bands::response(const cdoubles& taps, size_t band) const
{
    cdouble sum = 0;
    for (int delay = -d_reach; delay <= d_reach; delay++)
        sum += taps[d_reach + delay] * lags_of(band)[delay];
    return sum;
}

cdoubles bands::response(const cdoubles& taps) const
{
    int used = d_reach;
    while (used > 0 && taps[d_reach - used] == 0.0 && taps[d_reach + used] == 0.0)
        used--;
    cdoubles values(d_subcarriers, taps[d_reach]);
    const cdouble per_column = phasor(-1 / static_cast<double>(d_subcarriers));
    cdouble step = phasor(-d_lowest);
    for (size_t c = 0; used > 0 && c < d_subcarriers; c++, step *= per_column) {
        cdouble rotation = step, sum = values[c];
        for (int delay = 1; delay <= used; delay++, rotation *= step)
            sum += taps[d_reach + delay] * rotation + taps[d_reach - delay] * std::conj(rotation);
        values[c] = sum;
    }
    return values;
}

cdoubles bands::by_lag(const cdoubles& weights, int most) const
{
    cdoubles sums(2 * most + 1);
    // On real numbers, which vectorises. A lag's response is the conjugate of its opposite's.
    const auto parts = static_cast<size_t>(2 * most + 2);
    doubles by_real(parts), by_imaginary(parts);
    vectorised([&, re = by_real.data(), im = by_imaginary.data()] {
        for (size_t band = 0; band < count(); band++) {
            const cdouble weight = weights[band];
            const auto* lags = reinterpret_cast<const double*>(lags_of(band));
#pragma GCC ivdep
            for (size_t i = 0; i < parts; i++) {
                re[i] += weight.real() * lags[i];
                im[i] += weight.imag() * lags[i];
            }
        }
    });
    for (int lag = 0; lag <= most; lag++) {
        const cdouble of_cosine(by_real[2 * lag], by_imaginary[2 * lag]);
        const cdouble of_sine(-by_imaginary[2 * lag + 1], by_real[2 * lag + 1]);
        sums[most + lag] = of_cosine + of_sine;
        sums[most - lag] = of_cosine - of_sine;
    }
    return sums;
}

cdoubles likeliest_filter(const normal_equations& equations, double price)
{
    const int size = static_cast<int>(equations.projection.size()), reach = size / 2;
    doubles spread(size);
    for (int i = 0; i < size; i++)
        spread[i] = tap_spread(outwards(i));
    const auto information = [&](int i, int j) {
        const int d = outwards(i), e = outwards(j);
        return (equations.toeplitz[2 * reach + e - d] + equations.hankel[2 * reach - d - e]) *
               (spread[i] * spread[j]);
    };
    double prior = 1;
    for (int i = 0; i < size; i++)
        prior += 1e-12 * information(i, i).real();

    // Cholesky's factor row by row, and with each row what its tap gains.
    cdoubles lower(size * size), gains(size);
    double evidence = 0, best = 0;
    int count = 0;
    for (int i = 0; i < size; i++) {
        cdouble *row = &lower[i * size],
                gain = equations.projection[reach + outwards(i)] * spread[i];
        double pivot = information(i, i).real() + prior;
        for (int j = 0; j < i; j++) {
            cdouble rest = information(i, j);
            for (int k = 0; k < j; k++)
                rest -= row[k] * std::conj(lower[j * size + k]);
            row[j] = rest / lower[j * size + j].real();
            pivot -= std::norm(row[j]);
            gain -= row[j] * gains[j];
        }
        row[i] = std::sqrt(pivot);
        gains[i] = gain / row[i].real();
        evidence += std::norm(gains[i]) - std::log(pivot);
        if (std::count(std::begin(reaches), std::end(reaches), outwards(i))) {
            evidence -= least_evidence + price;
            if (evidence > best) {
                best = evidence;
                count = i + 1;
            }
        }
    }

    cdoubles taps(size);
    for (int i = count - 1; i >= 0; i--) {
        const cdouble tap = gains[i] / lower[i * size + i].real();
        for (int j = 0; j < i; j++)
            gains[j] -= std::conj(lower[i * size + j]) * tap;
        taps[reach + outwards(i)] = tap * spread[i];
    }
    return taps;
}

} // namespace gr::friqir
