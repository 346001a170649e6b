// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "doppler_pass.h"
#include "range_pass.h"

namespace gr::friqir {

//! Makes one map after the other, in both passes, with the memory that they need.
class map_maker
{
public:
    //! The modem must last.
    map_maker(const ofdm& modem, const range_doppler::settings& chosen);

    //! The team may have as many members as the settings have threads.
    range_doppler::verdict
    make(const range_doppler::job& in, const range_doppler::window& taper, team& threads);

private:
    //! All up to the Doppler pass's last step. Returns the sum of the cells' weights.
    double fill_rows(const range_doppler::job& in, team& threads);

    bool has_gap(const range_doppler::job& in) const;

    const ofdm& d_modem;
    range_doppler::settings d_chosen;
    band_weights d_band;
    range_pass d_range;
    doppler_pass d_doppler;
    matrix d_rows;
    std::vector<float> d_symbol_taper;
};

} // namespace gr::friqir
