// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/lanes.h"
#include <gnuradio/friqir/radar/range_doppler.h>

namespace gr::friqir {

//! Finds the subcarriers that a sent grid occupies, and spreads a window over them.
class band_weights
{
public:
    //! `same` allows `empty_below` to have moved, by less than this factor.
    enum class outcome { unusable, changed, same };
    static constexpr float leeway = 2;

    //! Until the first `fit`, all are empty.
    explicit band_weights(size_t width)
        : d_width(width), d_taper(width + lanes::widest), d_occupied(d_taper)
    {
    }

    //! From each subcarrier's mean power. It is of no use if silent or not finite.
    outcome fit(const float* power, const range_doppler::window& window)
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

    //! One weight for each subcarrier, zero for an empty one, and then a register of zeros.
    const float* taper() const { return d_taper.data(); }

    //! The same with 1 for each occupied subcarrier.
    const float* occupied() const { return d_occupied.data(); }
    float total_weight() const { return d_total_weight; }

    //! The power of a sent row's cells, if a few suggest that it is the same in all; or else 0.
    float even_power(const cfloat* row) const
    {
        const float first = d_probes.empty() ? 0 : power(row[d_probes[0]]);
        for (size_t c : d_probes)
            if (!(std::abs(power(row[c]) - first) <= 2 * evenness * first))
                return 0;
        return first >= d_empty_below * leeway ? first : 0;
    }

    //! By what share powers may differ and still be the same: a few roundings, and 128 dB down.
    static constexpr float evenness = 4e-7f;

    //! Cells of no more power than this are empty.
    float empty_below() const { return d_empty_below; }

    //! The weight that subcarrier 0 would have had, if it is empty.
    float missing_dc() const { return d_missing_dc; }

private:
    static constexpr size_t probes = 12;

    size_t d_width;
    aligned_vector<float> d_taper, d_occupied;
    std::vector<size_t> d_probes;
    std::vector<float> d_window;
    float d_empty_below = 0, d_missing_dc = 0, d_total_weight = 0;
};

} // namespace gr::friqir
