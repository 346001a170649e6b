// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/equalizer/column_statistics.h>
#include <gnuradio/friqir/equalizer/joint.h>

namespace gr::friqir {

//! A few of a burst's symbols: the grid of the samples (a), and that of their conjugate (b).
struct sampled_rows {
    const burst_layout& layout;
    symbol_list symbols;
    const cfloat *a, *b;
};

//! The sum of z[r + lag] conj(z[r]) over all rows and columns, for z = a - image b.
cdouble lag_product(const sampled_rows& rows, const cdoubles& image, size_t lag);

//! Of rows whose cells are all known. Row r is first multiplied by rotations[r].
column_statistics
column_sums(const sampled_rows& rows, const cfloat* sent, const cfloat* rotations);

/*!
 * The same with what was sent worked out from what the rows hold, and each at its own phase.
 *
 * `order` is the bits in a data symbol. With 0, data cells stay unknown and are left out.
 */
column_statistics decided_sums(const sampled_rows& rows,
                               const cdoubles& image,
                               const channel_model& channel,
                               int order,
                               row_fit* fits);

} // namespace gr::friqir
