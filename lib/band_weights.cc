// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_weights.h"
#include "lanes.h"
#include <gnuradio/friqir/empty_cells.h>

#include <algorithm>
#include <cmath>

namespace gr::friqir {

band_weights::band_weights(size_t width) : d_width(width), d_taper(width + lanes::widest) {}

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
    for (size_t c = 0; c < d_width; c++) {
        const float weight = occupied(c) ? d_window[c - first] : 0;
        is_same &= std::exchange(d_taper[c], weight) == weight;
    }
    return is_same ? outcome::same : outcome::changed;
}

} // namespace gr::friqir
