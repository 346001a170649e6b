// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/ofdm/ofdm.h>

namespace gr::friqir {

//! One scatterer's echo. The arrays have a value for each symbol.
struct echo {
    double delay;            //!< in samples, not negative
    const cdouble* gains;    //!< at the time when the symbol begins to be sent
    const double* dopplers;  //!< in cycles per sample
    const double* steerings; //!< in cycles from one receiver to the next
};

//! Two uniform line arrays. The transmitters stand as far apart as all receivers take up.
struct line_arrays {
    size_t transmitters, receivers;
};

/*!
 * Adds one echo of `grids`, [transmitter, symbol, subcarrier], to `out`, [receiver, out_length].
 * That length is at least symbols * symbol_len + ceil(delay).
 *
 * Within a symbol the signal is a sum of tones, so a phase slope over the grid delays it exactly,
 * right up to the band's edge, where an interpolating filter fails. Without `ici` the Doppler
 * phase steps from symbol to symbol and the subcarriers stay orthogonal.
 */
void add_echo(const ofdm& modem,
              const cfloat* grids,
              size_t symbols,
              line_arrays antennas,
              const echo& path,
              bool ici,
              cfloat* out,
              size_t out_length);

} // namespace gr::friqir
