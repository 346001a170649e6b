// SPDX-License-Identifier: GPL-3.0-or-later
#include "row_mender.h"
#include "simd/planes.h"

namespace gr::friqir {
namespace {

constexpr size_t shortest = 4;

float unitary(size_t width) { return 1 / std::sqrt(static_cast<float>(width)); }

} // namespace

row_mender::row_mender(size_t width)
    : d_width(width),
      d_to_samples(width, fft::direction::backward, unitary(width)),
      d_to_cells(width, fft::direction::forward, unitary(width)),
      d_slope(width),
      d_samples(width),
      d_expected(width),
      d_work(width)
{
}

void row_mender::take(const cfloat* row, double early)
{
    // With the demodulator's phase slope left in, a fractional delay would smear every edge.
    const cdouble step = phasor(early / static_cast<double>(d_width));
    cdouble rotation = 1;
    for (size_t c = 0; c < d_width; c++, rotation *= step)
        d_slope[c] = cfloat(rotation);
    to_samples(row, d_samples.data());
    d_by_power = stretches_of(d_samples.data(), nullptr, 0, d_width, shortest);
}

template <typename Weight>
bool row_mender::weigh(Weight weight, cfloat* cells)
{
    if (d_by_power.size() == 1)
        return false;
    for (const stretch& s : d_by_power) {
        const auto factor = static_cast<float>(weight(s.noise()));
        scale(&d_samples[s.first], &d_work[s.first], s.end - s.first, factor);
    }
    to_cells(cells);
    return true;
}

bool row_mender::level(double power, cfloat* cells)
{
    return weigh([=](double seen) { return std::sqrt(power / seen); }, cells);
}

bool row_mender::blank(double power, cfloat* cells)
{
    const auto wiener = [=](double seen) { return std::min(power / seen, 1.0); };
    double mean = 0;
    for (const stretch& s : d_by_power)
        mean += wiener(s.noise()) * s.length() / static_cast<double>(d_width);
    return weigh([=](double seen) { return wiener(seen) / mean; }, cells);
}

bool row_mender::refit(const cfloat* expected, double doubt, cfloat* cells)
{
    to_samples(expected, d_expected.data());
    const auto parts = stretches_of(d_samples.data(), d_expected.data(), doubt, d_width, shortest);
    if (parts.size() == 1)
        return false;

    const auto precision = [](const stretch& s) { return std::norm(s.gain()) / s.noise(); };
    const auto mean_of = [&](auto value) {
        double sum = 0;
        for (const stretch& s : parts)
            sum += value(s) * s.length();
        return sum / static_cast<double>(d_width);
    };
    // A short stretch may fit well by chance, so none counts for more than the mean.
    const double most = mean_of(precision);
    const auto limited = [&](const stretch& s) { return std::min(precision(s), most); };
    const double mean = mean_of(limited);
    if (!(mean > 0))
        return false;
    for (const stretch& s : parts) {
        const double weight = limited(s) / mean;
        const cfloat of_sample(weight > 0 ? weight / s.gain() : 0);
        const auto of_expected = static_cast<float>(1 - weight);
        for (size_t n = s.first; n < s.end; n++)
            d_work[n] = mul(d_samples[n], of_sample) + d_expected[n] * of_expected;
    }
    to_cells(cells);
    return true;
}

void row_mender::to_samples(const cfloat* cells, cfloat* samples)
{
    generate(d_work.data(), d_width, [cells, slope = d_slope.data()](size_t c) {
        return mul_conj(load(cells, c), load(slope, c));
    });
    d_to_samples(d_work.data(), samples);
}

void row_mender::to_cells(cfloat* cells)
{
    d_to_cells(d_work.data(), cells);
    generate(cells, d_width, [cells, slope = d_slope.data()](size_t c) {
        return mul(load(cells, c), load(slope, c));
    });
}

} // namespace gr::friqir
