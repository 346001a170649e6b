// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/slope.h"
#include "simd/planes.h"
#include <gnuradio/friqir/sync/acquisition.h>

namespace gr::friqir {
namespace {

//! Under a design rule the conjugate matches in part, and with no prefix it may tie.
constexpr float conjugate_handicap = 0.8f;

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
      d_upright(2 * length(), 2 * std::min(most, length()) + 1),
      d_conjugate(2 * length(), 2 * std::min(most, length()) + 1)
{
    if (added == 0 || added > 1 << 20 || most > length())
        throw std::invalid_argument("added must be from 1 to 2^20, and most within a period");
    const size_t bins = 2 * length();
    const planes scratch = scratch_for<1>(d_upright.size())[0];
    split(products, bins, scratch);
    d_upright.set_reference(scratch);
    // The conjugate's product of bins k and k + 2 is the signal's own of -k - 2 and -k.
    for (size_t k = 0; k < bins; k++)
        store(scratch, k, products[(2 * bins - 2 - k) % bins]);
    d_conjugate.set_reference(scratch);
}

preamble_matcher::hit
preamble_matcher::best_window(const cfloat* samples, size_t windows, size_t hop, float enough) const
{
    const size_t bins = 2 * length(), most = d_most;
    const auto scratch = scratch_for<3>(d_upright.size() + 2);
    const planes padded = scratch[0], spectrum = scratch[1], sums = scratch[2],
                 products = sums + most;
    hit best = { 0, 0, 0, false };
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
        d_upright.transform(sums, spectrum);
        for (const bool is_conjugate : { false, true }) {
            (is_conjugate ? d_conjugate : d_upright).correlate(spectrum, sums);
            const float weight = is_conjugate ? conjugate_handicap : 1;
            const double step = (is_conjugate ? -1.0 : 1.0) / bins;
            for (size_t lag = 0; lag <= 2 * most; lag++)
                if (const float score = weight * power(at(sums, lag)); score > best.score)
                    best = { window, score, (1.0 * lag - most) * step, is_conjugate };
        }
    }
    return best;
}

void preamble_matcher::match(const cfloat* samples,
                             size_t periods,
                             double frequency,
                             size_t drift,
                             cfloat* levelled,
                             cdouble* matches) const
{
    const size_t count = length();
    const auto scratch = scratch_for<2>(count + 2 * drift);
    const planes period = scratch[0], around = scratch[1];
    split(d_period.data() + count - drift, drift, around);
    split(d_period.data(), count, around + drift);
    split(d_period.data(), drift, around + drift + count);

    for (size_t p = 0; p < periods; p++) {
        split_finite(samples + p * count, count, period);
        remove_mean(period, count);
        apply_slope(period, count, -frequency * static_cast<double>(p * count), -frequency);
        const double energy =
            complex_sum(count, [=](size_t i) { return cfloat(power(at(period, i))); }).real();
        const double scale = energy > 1e-30 ? std::sqrt(count / energy) : 0;
        generate(levelled + p * count, count, [=, by = static_cast<float>(scale)](size_t i) {
            return at(period, i) * by;
        });
        for (size_t delay = 0; delay <= 2 * drift; delay++)
            for (size_t half = 0; half < 2; half++) {
                const size_t first = half * (count / 2), end = half ? count : count / 2;
                const planes got = period + first, sent = around + (first + 2 * drift - delay);
                *matches++ = scale * complex_sum(end - first, [=](size_t i) {
                                 return mul_conj(at(got, i), at(sent, i));
                             });
            }
    }
}

onset first_onset(const cfloat* samples, size_t windows, size_t hop, size_t length, float before)
{
    for (size_t window = 0; window < windows; window++) {
        const cfloat* x = samples + window * hop;
        const auto step = [=](size_t i) { return cfloat(power(load(x, i + 1) - load(x, i))); };
        const auto now = static_cast<float>(complex_sum(length - 1, step).real());
        if (now > 4 * before)
            return { window, now };
        before = now;
    }
    return { windows, before };
}

} // namespace gr::friqir
