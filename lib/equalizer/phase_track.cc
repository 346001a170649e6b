// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/friqir/equalizer/phase_track.h>

namespace gr::friqir {
namespace {

size_t power_of_two_over(size_t count)
{
    size_t size = 1;
    while (size <= count)
        size *= 2;
    return size;
}

//! At most an eighth more, with only small prime factors.
size_t quick_size(size_t count)
{
    const size_t step = std::max<size_t>(power_of_two_over(count) / 16, 1);
    return (count + step - 1) / step * step;
}

//! exp(j rate n)
cdoubles tone(double rate, size_t count)
{
    cdoubles values(count, 1);
    for (size_t known = 1; known < count; known *= 2) {
        const cdouble rotation = std::polar(1.0, rate * static_cast<double>(known));
        for (size_t n = 0; n < std::min(known, count - known); n++)
            values[known + n] = values[n] * rotation;
    }
    return values;
}

//! The noise in values that wander slowly.
cdoubles noise_in(const cdoubles& wander, double variance, const denoiser& filter)
{
    // There and back, so that the ends meet. The way there is first drawn out by a reflection too.
    const size_t size = filter.size(), count = wander.size();
    cdoubles looped(size);
    for (size_t n = 0; n < size / 2; n++)
        looped[n] = looped[size - 1 - n] = wander[n < count ? n : 2 * count - 1 - n];
    return filter.noise_in(looped, variance);
}

} // namespace

phase_track::phase_track(size_t symbols)
    : d_size(symbols),
      d_bins(4 * power_of_two_over(symbols)),
      d_periodogram(d_bins, fft::direction::forward),
      d_denoiser(2 * quick_size(symbols))
{
}

double phase_track::strongest_rate(const cdoubles& values) const
{
    double highest = 1e-60;
    for (cdouble value : values)
        highest = std::max(highest, std::norm(value));
    const double scale = 1 / std::sqrt(highest);
    aligned_vector<cfloat> padded(d_bins), spectrum(d_bins);
    for (size_t n = 0; n < d_size; n++)
        padded[n] = cfloat(values[n] * scale);
    d_periodogram(padded.data(), spectrum.data());
    size_t peak = 0;
    float strongest = 0;
    for (size_t bin = 0; bin < d_bins; bin++)
        if (power(spectrum[bin]) > strongest)
            strongest = power(spectrum[peak = bin]);
    const double per_bin = two_pi / static_cast<double>(d_bins);
    const double rate = per_bin * static_cast<double>(peak) - (2 * peak < d_bins ? 0 : two_pi);

    const cdoubles back = tone(-rate, d_size);
    cdouble sum = 0, first_moment = 0, second_moment = 0;
    for (size_t n = 0; n < d_size; n++) {
        const double time = n - (d_size - 1) / 2.0;
        const cdouble rotated = values[n] * back[n];
        sum += rotated;
        first_moment += time * rotated;
        second_moment += time * time * rotated;
    }
    const double bend = (second_moment * std::conj(sum)).real();
    const double step = bend > 0 ? (first_moment * std::conj(sum)).imag() / bend : 0;
    return rate + std::clamp(step, -per_bin / 2, per_bin / 2);
}

void phase_track::follow(cdoubles matches, double variance, bool steady, cfloat* rotations) const
{
    for (cdouble match : matches)
        require_finite(std::norm(match) * 1e-6);
    const double rate = steady ? 0 : strongest_rate(matches);
    const cdoubles back = tone(-rate, d_size);
    for (size_t n = 0; n < d_size; n++)
        matches[n] *= back[n];
    const cdouble mean =
        std::accumulate(matches.begin(), matches.end(), cdouble()) / static_cast<double>(d_size);
    for (cdouble& match : matches)
        match -= mean;

    const cdoubles noise = steady ? matches : noise_in(matches, variance, d_denoiser);
    for (size_t n = 0; n < d_size; n++) {
        const cdouble smooth = mean + (matches[n] - noise[n]);
        const double scale = 1 / std::sqrt(std::max(std::norm(smooth), 1e-60));
        rotations[n] = cfloat(back[n] * std::conj(smooth) * scale);
    }
}

} // namespace gr::friqir
