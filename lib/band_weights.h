// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "team.h"
#include <gnuradio/friqir/range_doppler.h>

namespace gr::friqir {

//! Finds the subcarriers that a sent grid occupies, and spreads a window over them.
class band_weights
{
public:
    band_weights(size_t symbols, size_t width);

    //! False if the grid is silent or not finite.
    bool fit(const cfloat* sent, const range_doppler::window& window, team& threads);

    //! One weight for each subcarrier, zero for an empty one, and then a register of zeros.
    const float* taper() const { return d_taper.data(); }

    //! Cells of no more power than this are empty.
    float empty_below() const { return d_empty_below; }

    //! The weight that subcarrier 0 would have had, if it is empty.
    float missing_dc() const { return d_missing_dc; }

    //! The mean power of each subcarrier. It takes the taper's place until the next `fit`.
    const float* column_power(const cfloat* sent, team& threads);

private:
    size_t d_symbols, d_width, d_groups;
    aligned_vector<float> d_sums, d_taper;
    std::vector<float> d_window;
    float d_empty_below = 0, d_missing_dc = 0;
};

} // namespace gr::friqir
