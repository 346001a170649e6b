// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/ofdm/ofdm.h>

// Measuring and moving the time of a demodulated grid, [symbol][subcarrier from -N/2 up].
namespace gr::friqir {

/*!
 * In place: undoes a stretch of each symbol by 1 + sfo about its FFT's middle, then advances symbol
 * m by delays[m] samples and turns it back by phases[m] radians.
 *
 * With D = (n - N/2) d/dn the stretch is exp(-sfo D). The series of its inverse is cut where a term
 * falls under 1e-3 at the edges of band and symbol. It throws if N |sfo| is over 8.
 */
void retime(const ofdm& modem,
            cfloat* grid,
            size_t symbols,
            double sfo,
            const double* delays,
            const double* phases);

/*!
 * Some taps of each symbol's matched filter, [symbol][each of `lags`], and each symbol's energy.
 *
 * Tap r is the sum over the columns c of weights[c] received conj(sent) exp(2 pi j c r / N).
 */
void matched_taps(const ofdm& modem,
                  const cfloat* received,
                  const cfloat* sent,
                  size_t symbols,
                  const float* weights,
                  const std::vector<int64_t>& lags,
                  cfloat* taps,
                  float* energies);

} // namespace gr::friqir
