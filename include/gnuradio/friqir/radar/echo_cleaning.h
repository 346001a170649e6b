// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

/*!
 * Steps on a radar's received grid, before its map is built.
 *
 * Grids are [symbols][width], from subcarrier -width/2 up. The image of a cell is the conjugate of
 * the cell on the mirror subcarrier, written ~x below.
 */
namespace gr::friqir {

struct grid_pair {
    const cfloat* received;
    const cfloat* sent;
    size_t symbols, width;
};

/*!
 * (direct received + image ~received) sent / (sent + leak ~sent), with factors for each column.
 *
 * The sum undoes the receiver's imbalance. The ratio turns an echo of what the transmitter really
 * sent into one of what it should have. It is 1 where nothing was sent.
 */
void undo_imbalance(const grid_pair& grids,
                    const cfloat* direct,
                    const cfloat* image,
                    const cfloat* leak,
                    cfloat* out);

//! How many rows static_moments() fills.
constexpr size_t moment_count = 6;

/*!
 * With q = received / sent and p = ~sent / sent, each column's weighted sums of
 * 1, q, p, conj(p) q, |p|^2 and |q|^2. Sent cells of less power than `empty_below` are left out.
 */
void static_moments(const grid_pair& grids, const float* weights, float empty_below, cdouble* sums);

//! received - direct sent - image ~sent, with factors for each column.
void subtract_static(const grid_pair& grids,
                     const cfloat* direct,
                     const cfloat* image,
                     cfloat* out);

} // namespace gr::friqir
