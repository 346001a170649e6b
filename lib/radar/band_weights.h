// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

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
    explicit band_weights(size_t width);

    //! From each subcarrier's mean power. It is of no use if silent or not finite.
    outcome fit(const float* power, const range_doppler::window& window);

    //! One weight for each subcarrier, zero for an empty one, and then a register of zeros.
    const float* taper() const { return d_taper.data(); }

    //! The same with 1 for each occupied subcarrier.
    const float* occupied() const { return d_occupied.data(); }
    float total_weight() const { return d_total_weight; }

    //! The power of a sent row's cells, if a few suggest that it is the same in all; or else 0.
    float even_power(const cfloat* row) const;

    //! By what share powers may differ and still be the same: a few roundings, and 128 dB down.
    static constexpr float evenness = 4e-7f;

    //! Cells of no more power than this are empty.
    float empty_below() const { return d_empty_below; }

    //! The weight that subcarrier 0 would have had, if it is empty.
    float missing_dc() const { return d_missing_dc; }

private:
    size_t d_width;
    aligned_vector<float> d_taper, d_occupied;
    std::vector<size_t> d_probes;
    std::vector<float> d_window;
    float d_empty_below = 0, d_missing_dc = 0, d_total_weight = 0;
};

} // namespace gr::friqir
