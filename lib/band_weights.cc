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
    bool is_same = true;
    const auto set = [&](float& kept, float value) {
        is_same &= std::exchange(kept, value) == value;
    };
    // Down to a power of two, so that it seldom differs from one burst to the next.
    set(d_empty_below, std::exp2(std::floor(std::log2(empty_cell * strongest))));
    for (size_t c = 0; c < d_width; c++)
        set(d_taper[c], occupied(c) ? d_window[c - first] : 0);
    return is_same ? outcome::same : outcome::changed;
}

} // namespace gr::friqir
