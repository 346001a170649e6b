// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_weights.h"
#include "simd/lanes.h"

namespace gr::friqir {
namespace {

constexpr size_t probes = 12;

} // namespace

band_weights::band_weights(size_t width)
    : d_width(width), d_taper(width + lanes::widest), d_occupied(d_taper)
{
}

band_weights::outcome band_weights::fit(const float* power, const range_doppler::window& window)
{
    const float strongest = *std::max_element(power, power + d_width);
    if (!std::all_of(power, power + d_width, [](float p) { return std::isfinite(p); }))
        return outcome::unusable;
    const auto occupied = [=](size_t c) { return power[c] > empty_subcarrier * strongest; };
    size_t first = 0, end = d_width;
    while (first < end && !occupied(first))
        first++;
    while (first < end && !occupied(end - 1))
        end--;
    if (first == end)
        return outcome::unusable;
    if (d_window.size() != end - first)
        d_window = window(end - first);

    const size_t dc = d_width / 2;
    d_missing_dc = first <= dc && dc < end && !occupied(dc) ? d_window[dc - first] : 0;
    const float before = std::exchange(d_empty_below, empty_cell * strongest);
    bool is_same = d_empty_below < before * leeway && d_empty_below > before / leeway;
    double total = 0;
    d_probes.clear();
    for (size_t c = 0; c < d_width; c++) {
        const float weight = occupied(c) ? d_window[c - first] : 0;
        is_same &= std::exchange(d_taper[c], weight) == weight;
        is_same &= std::exchange(d_occupied[c], occupied(c)) == occupied(c);
        total += weight;
        if (occupied(c) && d_probes.size() < probes)
            d_probes.push_back(c);
    }
    d_total_weight = static_cast<float>(total);
    return is_same ? outcome::same : outcome::changed;
}

float band_weights::even_power(const cfloat* row) const
{
    const float first = d_probes.empty() ? 0 : power(row[d_probes[0]]);
    for (size_t c : d_probes)
        if (!(std::abs(power(row[c]) - first) <= 2 * evenness * first))
            return 0;
    return first >= d_empty_below * leeway ? first : 0;
}

} // namespace gr::friqir
