// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/ofdm.h>

namespace gr::friqir {

//! The mean power of each column of a grid.
void column_power(const cfloat* grid, size_t symbols, size_t width, float* mean);

/*!
 * Range-Doppler maps: divide by what was sent, window, and transform along both axes.
 *
 * A map is [velocity cells][range cells] of linear power, with zero velocity in the middle row and
 * receding objects after it. More cells than symbols or subcarriers means zero padding.
 */
class range_doppler
{
public:
    struct weighting {
        const float* taper;   //!< one for each subcarrier
        float empty_below;    //!< sent cells of less power are left out
        float restored_taper; //!< of an empty subcarrier that ridge removal fills in
    };

    //! `delay`, in samples, is moved to range zero.
    range_doppler(const ofdm& modem,
                  std::vector<float> symbol_taper,
                  size_t velocity_cells,
                  size_t range_cells,
                  double delay,
                  bool remove_ridges);

    const ofdm& modem() const { return d_modem; }
    size_t symbols() const { return d_symbol_taper.size(); }
    size_t velocity_cells() const { return d_velocity_cells; }
    size_t range_cells() const { return d_range_cells; }

    // Both return the sum of the map, which tells silence and NaN from a good burst.
    double from_grid(const cfloat* received, const cfloat* sent, const weighting& w, float* map);
    double from_samples(const cfloat* samples, const cfloat* sent, const weighting& w, float* map);

private:
    template <typename Received>
    double build(Received received, const cfloat* sent, const weighting& w, float* map);

    //! Fills row m with the range profile of symbol m, and returns the weight of its cells.
    double range_profile(size_t m, const cfloat* received, const cfloat* sent, const weighting& w);
    void doppler_spectra();
    void remove_ridge(cfloat* profile);
    cfloat* row(size_t index) { return d_rows.data() + index * d_row_stride; }

    ofdm d_modem;
    std::vector<float> d_symbol_taper;
    size_t d_velocity_cells, d_range_cells, d_row_stride, d_column_stride;
    bool d_remove_ridges;
    fft d_range_fft, d_doppler_fft;
    aligned_vector<cfloat> d_delay_slope, d_quotients, d_rows, d_columns, d_spectra;
    std::vector<float> d_weights, d_parts;
};

} // namespace gr::friqir
