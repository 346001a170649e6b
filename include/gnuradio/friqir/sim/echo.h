// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/ofdm/ofdm.h>

namespace gr::friqir {

struct echo {
    double delay;   //!< in samples, not negative
    double doppler; //!< in cycles per sample
    cdouble gain;   //!< at the first sample of the output
};

/*!
 * Adds one echo of a burst to `out`, which holds symbols * symbol_len + ceil(delay) samples.
 *
 * Within a symbol the signal is a sum of tones, so a phase slope over the grid delays it exactly,
 * right up to the band's edge, where an interpolating filter fails. Without `ici` the Doppler
 * phase steps from symbol to symbol and the subcarriers stay orthogonal.
 */
void add_echo(
    const ofdm& modem, const cfloat* grid, size_t symbols, const echo& path, bool ici, cfloat* out);

} // namespace gr::friqir
