// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/slope.h"
#include "simd/planes.h"
#include <gnuradio/friqir/sync/acquisition.h>

namespace gr::friqir {
namespace {

//! Arrays in this thread's scratch memory, which last until it asks again.
template <size_t Arrays>
std::array<planes, Arrays> scratch_for(size_t count)
{
    // The gap puts them in other sets of the cache.
    const size_t apart = lanes::whole_packs(count) + 5 * lanes::widest;
    auto* memory = reinterpret_cast<float*>(thread_scratch<preamble_matcher>(Arrays * apart));
    std::array<planes, Arrays> arrays;
    for (size_t a = 0; a < Arrays; a++)
        arrays[a] = { &memory[2 * a * apart], &memory[(2 * a + 1) * apart] };
    return arrays;
}

template <typename Term>
cdouble complex_sum(size_t count, Term term)
{
    cdouble total;
    vectorised([&] { total = complex_sum_of<double>(count, term); });
    return total;
}

//! With zeros for those that are not finite, or nearly so.
void split_finite(const cfloat* samples, size_t count, planes out)
{
    generate(out, count, [=](size_t i) {
        const cfloat x = load(samples, i);
        const bool is_usable = power(x) < 1e24f;
        return cfloat(is_usable ? x.real() : 0, is_usable ? x.imag() : 0);
    });
}

void remove_mean(planes values, size_t count)
{
    const cfloat mean(complex_sum(count, [=](size_t i) { return at(values, i); }) / (1.0 * count));
    generate(values, count, [=](size_t i) { return at(values, i) - mean; });
}

} // namespace

preamble_matcher::preamble_matcher(std::vector<cfloat> period,
                                   const cfloat* products,
                                   size_t added,
                                   size_t most)
    : d_period(std::move(period)),
      d_added(added),
      d_most(most),
      d_bins(2 * length(), fft::direction::forward),
      d_over_bins(2 * length(), 2 * std::min(most, length()) + 1),
      d_over_samples(length(), length())
{
    if (added == 0 || added > 1 << 20 || most > length())
        throw std::invalid_argument("added must be from 1 to 2^20, and most within a period");
    const planes scratch = scratch_for<1>(d_over_bins.size())[0];
    split(products, 2 * length(), scratch);
    d_over_bins.set_reference(scratch);
}

preamble_matcher::hit
preamble_matcher::best_window(const cfloat* samples, size_t windows, size_t hop, float enough) const
{
    const size_t bins = 2 * length(), most = d_most;
    const auto scratch = scratch_for<3>(d_over_bins.size() + 2);
    const planes padded = scratch[0], spectrum = scratch[1], sums = scratch[2],
                 products = sums + most;
    hit best = { 0, 0, 0 };
    for (size_t window = 0; window < windows && best.score < enough; window++) {
        clear(padded, length(), bins);
        clear(products, 0, bins);
        for (size_t p = 0; p < d_added; p++) {
            split_finite(samples + window * hop + p * length(), length(), padded);
            remove_mean(padded, length());
            d_bins(padded, spectrum);
            generate(spectrum, bins, [=](size_t k) {
                return at(spectrum, k) * (1 / std::sqrt(power(at(spectrum, k)) + 1e-37f));
            });
            generate(spectrum + bins, 2, [=](size_t k) { return at(spectrum, k); });
            generate(products, bins, [=](size_t k) {
                return at(products, k) + mul_conj(at(spectrum, k), at(spectrum, k + 2));
            });
        }
        generate(sums, most, [=](size_t k) { return at(sums, k + bins); });
        generate(products + bins, most, [=](size_t k) { return at(products, k); });
        d_over_bins(sums, spectrum);
        for (size_t lag = 0; lag <= 2 * most; lag++)
            if (power(at(sums, lag)) > best.score)
                best = { window, power(at(sums, lag)), (1.0 * lag - most) / bins };
    }
    return best;
}

double preamble_matcher::fold(const cfloat* samples,
                              size_t periods,
                              double frequency,
                              size_t drift,
                              cfloat* folded,
                              cdouble* matches) const
{
    const size_t count = length(), all = periods * count;
    const auto scratch = scratch_for<2>(std::max(all, count + 2 * drift));
    const planes centred = scratch[0], around = scratch[1];
    split_finite(samples, all, centred);
    remove_mean(centred, all);
    apply_slope(centred, all, 0, -frequency);
    split(d_period.data() + count - drift, drift, around);
    split(d_period.data(), count, around + drift);
    split(d_period.data(), drift, around + drift + count);

    std::fill_n(folded, count, 0);
    for (size_t p = 0; p < periods; p++) {
        const planes period = centred + p * count;
        generate(folded, count, [=, share = 1.0f / periods](size_t i) {
            return load(folded, i) + at(period, i) * share;
        });
        for (size_t delay = 0; delay <= 2 * drift; delay++)
            for (size_t half = 0; half < 2; half++) {
                const size_t first = half * (count / 2), end = half ? count : count / 2;
                const planes got = period + first, sent = around + (first + 2 * drift - delay);
                *matches++ = complex_sum(
                    end - first, [=](size_t i) { return mul_conj(at(got, i), at(sent, i)); });
            }
    }
    return complex_sum(all, [=](size_t i) { return cfloat(power(at(centred, i))); }).real() / all;
}

running_match::running_match(const preamble_matcher& matcher,
                             size_t periods,
                             double frequency,
                             size_t drift)
    : d_correlator(matcher.d_over_samples),
      d_length(matcher.length()),
      d_periods(periods),
      d_drift(drift),
      d_matches(periods * d_length)
{
    const planes period = scratch_for<1>(d_correlator.size())[0];
    split(matcher.d_period.data(), d_length, period);
    apply_slope(period, d_length, 0, frequency);
    remove_mean(period, d_length);
    d_correlator.set_reference(period);
}

void running_match::match_period(const cfloat* samples, float* out)
{
    const size_t count = d_length, drift = d_drift;
    const auto scratch = scratch_for<2>(d_correlator.size());
    const planes values = scratch[0], spare = scratch[1];
    split_finite(samples, 2 * count - 1, values);
    d_correlator(values, spare);
    vectorised([=, exact = spare.re] {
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

    float* sum = scratch_for<1>(count)[0].re;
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
