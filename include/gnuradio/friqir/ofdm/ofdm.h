// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/dsp/fft.h>

namespace gr::friqir {

/*!
 * OFDM with a cyclic prefix, between a grid (subcarriers -N/2 ... N/2-1) and samples.
 *
 * Both ways are scaled by 1/sqrt(N), so that signal and noise keep their power.
 */
class ofdm
{
public:
    ofdm(size_t subcarriers, size_t cp_len);

    size_t subcarriers() const { return d_subcarriers; }
    size_t cp_len() const { return d_cp_len; }
    size_t symbol_len() const { return d_subcarriers + d_cp_len; }
    //! With that scale.
    const fft& forward() const { return d_forward; }

    void modulate(const cfloat* grid, size_t symbols, cfloat* samples) const;
    void demodulate(const cfloat* samples, size_t symbols, cfloat* grid) const;

private:
    size_t d_subcarriers, d_cp_len;
    fft d_forward, d_backward;
};

} // namespace gr::friqir
