// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "band_weights.h"
#include "simd/matrix.h"

namespace gr::friqir {

//! The first half of a map: each symbol demodulated, divided, windowed and transformed into range.
class range_pass
{
public:
    range_pass(const ofdm& modem, const range_doppler::settings& chosen);

    //! Starts on a burst. All that it is given must last until `finish`.
    void start(const range_doppler::job& in, const band_weights& band, const float* symbol_taper);

    //! Fills the row of symbol m, and fetches what it takes for the one that will follow.
    void fill(size_t m, planes row, size_t next, planes next_row, size_t worker);

    //! Returns the sum of the weights that the cells were given.
    double finish();

    //! The mean power of each sent subcarrier, which was measured on the way.
    const float* sent_power() const { return d_spaces[0].power.data(); }

    //! Whether a sent cell lay within the band's leeway of counting as empty. True at first.
    bool met_faint_cell() const { return d_met_faint_cell; }

private:
    struct alignas(64) workspace {
        matrix cells, quotients, profile;
        aligned_vector<float> fft_scratch, power;
        float even_power = 0; //!< which each occupied subcarrier has beside its own
        bool met_faint_cell = false;
    };
    struct symbol;

    //! Each returns the sum of the cells' weights.
    template <size_t W, size_t Known>
    float by_own_ffts(const symbol& one, workspace& space);
    template <size_t W>
    float by_any_ffts(const symbol& one, workspace& space);

    //! Demodulates into the workspace. The delay is taken off too.
    template <size_t W, size_t Known>
    void to_cells(const symbol& one, workspace& space);

    //! From there into the symbol's row, through divide(column, cells, sent).
    template <size_t W, size_t Known, typename Divide>
    void to_range(const symbol& one, workspace& space, Divide& divide);

    ofdm d_modem;
    range_doppler::settings d_chosen;
    fft d_fft;
    matrix d_delay_slope;
    std::vector<workspace> d_spaces; //!< one for each thread
    std::vector<float> d_weights;
    bool d_met_faint_cell = true;

    range_doppler::job d_in{};
    const band_weights* d_band = nullptr;
    const float* d_symbol_taper = nullptr;
};

} // namespace gr::friqir
