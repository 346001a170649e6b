// SPDX-License-Identifier: GPL-3.0-or-later
#include "preamble_planes.h"
#include <gnuradio/friqir/sync/acquisition.h>

namespace gr::friqir {

running_match::running_match(const preamble_matcher& matcher,
                             size_t periods,
                             double frequency,
                             size_t drift)
    : d_correlator(matcher.d_over_samples),
      d_length(matcher.length()),
      d_periods(periods),
      d_drift(drift),
      d_spectra(2 * d_correlator.size()),
      d_matches(periods * d_length)
{
    const planes period = room_for<1>(d_correlator.size())[0];
    split(matcher.d_period.data(), d_length, period);
    apply_slope(period, d_length, 0, frequency);
    remove_mean(period, d_length);
    d_correlator.prepare(period, { d_spectra.data(), d_spectra.data() + d_correlator.size() });
}

void running_match::match_period(const cfloat* samples, float* out)
{
    const size_t count = d_length, drift = d_drift;
    const auto room = room_for<2>(d_correlator.size());
    const planes values = room[0], scratch = room[1];
    split_finite(samples, 2 * count - 1, values);
    d_correlator(values, { d_spectra.data(), d_spectra.data() + d_correlator.size() }, scratch);
    vectorised([=, exact = scratch.re] {
        for (size_t i = 0; i < count; i++)
            exact[i] = std::sqrt(power(at(values, i)));
        std::copy_n(exact, count, out);
        for (size_t step = 1; step <= drift; step++) {
            for (size_t i = step; i < count; i++)
                out[i] = std::max(+out[i], +exact[i - step]);
            for (size_t i = step; i < count; i++)
                out[i - step] = std::max(+out[i - step], +exact[i]);
        }
        for (size_t i = 0; i < count; i++)
            out[i] += exact[i] / 8;
    });
}

running_match::peak running_match::advance(const cfloat* samples, size_t rows, size_t ignored)
{
    const size_t count = d_length;
    const auto row = [=](size_t r) { return &d_matches[(d_taken + r) % d_periods * count]; };
    for (size_t r = 0; r < rows; r++, d_taken++)
        match_period(samples + r * count, row(0));

    float* sum = room_for<1>(count)[0].re;
    std::fill_n(sum, count, 0.0f);
    vectorised([&] {
        for (size_t r = ignored / count; r < d_periods; r++) {
            const float* match = row(r);
            for (size_t i = r == ignored / count ? ignored % count : 0; i < count; i++)
                sum[i] += match[i];
        }
    });
    peak best = { 0, sum[0] };
    for (size_t i = 1; i < count; i++)
        if (sum[i] > best.height)
            best = { i, sum[i] };
    return best;
}

} // namespace gr::friqir
