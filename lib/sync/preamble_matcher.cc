// SPDX-License-Identifier: GPL-3.0-or-later
#include "preamble_planes.h"
#include <gnuradio/friqir/sync/acquisition.h>

#include <stdexcept>

namespace gr::friqir {

preamble_matcher::preamble_matcher(std::vector<cfloat> period,
                                   const cfloat* products,
                                   size_t added,
                                   size_t most)
    : d_period(std::move(period)),
      d_added(added),
      d_most(most),
      d_bins(2 * length(), fft::direction::forward),
      d_over_bins(2 * length(), 2 * std::min(most, length()) + 1),
      d_over_samples(length(), length()),
      d_products(2 * d_over_bins.size())
{
    if (added == 0 || added > 1 << 20 || most > length())
        throw std::invalid_argument("added must be from 1 to 2^20, and most within a period");
    const planes room = room_for<1>(d_over_bins.size())[0];
    split(products, 2 * length(), room);
    d_over_bins.prepare(room, { d_products.data(), d_products.data() + d_over_bins.size() });
}

preamble_matcher::hit
preamble_matcher::best_window(const cfloat* samples, size_t windows, size_t hop, float enough) const
{
    const size_t bins = 2 * length(), most = d_most;
    const auto room = room_for<3>(d_over_bins.size() + 2);
    const planes padded = room[0], spectrum = room[1], sums = room[2], products = sums + most;
    float* reference = const_cast<float*>(d_products.data());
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
        d_over_bins(sums, { reference, reference + d_over_bins.size() }, spectrum);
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
    const auto room = room_for<2>(std::max(all, count + 2 * drift));
    const planes centred = room[0], around = room[1];
    split_finite(samples, all, centred);
    remove_mean(centred, all);
    apply_slope(centred, all, 0, -frequency);
    split(d_period.data() + count - drift, drift, around);
    split(d_period.data(), count, around + drift);
    split(d_period.data(), drift, around + drift + count);

    std::fill_n(folded, count, 0);
    for (size_t p = 0; p < periods; p++) {
        const planes period = centred + p * count;
        vectorised([=, share = 1.0f / periods] {
            for (size_t i = 0; i < count; i++)
                store(folded, i, load(folded, i) + at(period, i) * share);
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

} // namespace gr::friqir
