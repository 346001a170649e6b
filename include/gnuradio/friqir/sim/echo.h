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

/*!
 * Adds one echo of a burst to `out`, [receiver, out_length], which is a uniform line array.
 * That length is at least symbols * symbol_len + ceil(delay).
 *
 * Within a symbol the signal is a sum of tones, so a phase slope over the grid delays it exactly,
 * right up to the band's edge, where an interpolating filter fails. Without `ici` the Doppler
 * phase steps from symbol to symbol and the subcarriers stay orthogonal.
 */
void add_echo(const ofdm& modem,
              const cfloat* grid,
              size_t symbols,
              const echo& path,
              bool ici,
              cfloat* out,
              size_t receivers,
              size_t out_length);

} // namespace gr::friqir
