// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/dsp/smoothing.h>

namespace gr::friqir {

//! The phase over some symbols, from how the pilots of each match what was expected.
class phase_track
{
public:
    explicit phase_track(size_t symbols);
    size_t size() const { return d_size; }

    //! The residual CFO, in radians a symbol: the periodogram's peak, on a grid
    //! and then by Newton's method.
    double strongest_rate(const cdoubles& matches) const;

    /*!
     * Writes what takes each symbol's phase off, smoothed as far as noise of that variance calls
     * for. `steady` promises that the phase never changes.
     */
    void follow(cdoubles matches, double variance, bool steady, cfloat* rotations) const;

private:
    size_t d_size, d_bins;
    fft d_periodogram;
    denoiser d_denoiser;
};

} // namespace gr::friqir
