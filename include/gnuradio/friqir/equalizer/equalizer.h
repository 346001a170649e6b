// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/ofdm/burst_layout.h>

// The receiver's steps on a grid. `channels` is [2][subcarriers]: for even and for odd symbols.

namespace gr::friqir {

/*!
 * Averages `count` received copies of one symbol, each rotated to the phase
 * of the first. Returns the energy by which the copies differ from their average.
 */
double average_copies(const cfloat* copies, size_t count, size_t width, cfloat* mean);

/*!
 * Each symbol's common phase error, in radians: arg(sum of z conj(h s)) over its known cells.
 * This is the paper's weighted LMMSE estimate, whose weights cancel.
 */
void pilot_phases(const burst_layout& layout,
                  const cfloat* grid,
                  const cfloat* channels,
                  float* data_symbol_phases);

//! Rotates row m of the grid by -phases[m].
void derotate(const cfloat* grid, const float* phases, size_t symbols, size_t width, cfloat* out);

/*!
 * LMMSE estimates of unit-power data symbols, and their error variances.
 *
 * Under a design rule, z(k) and conj(z(-k)) are two looks at s(k). Stacked, they give
 *     s = (conj(h(k)) z(k) + sign h(-k) conj(z(-k))) / (|h(k)|^2 + |h(-k)|^2 + noise).
 */
void equalize(const burst_layout& layout,
              const cfloat* grid,
              const cfloat* channels,
              float noise,
              cfloat* data,
              float* variance);

} // namespace gr::friqir
