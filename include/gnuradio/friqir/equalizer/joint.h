// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/equalizer/column_statistics.h>
#include <gnuradio/friqir/equalizer/row_gains.h>
#include <gnuradio/friqir/sync/capture.h>

// The joint receiver's steps on rows of a grid. Its channel holds once its own image is gone.

namespace gr::friqir {

/*!
 * A cell holds direct(k) u + image(k) v and noise, where u is what was sent there. With no design
 * rule v is the conjugate of what was sent on the mirror subcarrier. Under a rule it is u on even
 * symbols and -u on odd ones, except on the two edge carriers, which may break the rule. Each array
 * has one value for each subcarrier.
 */
struct channel_model {
    const cfloat *direct, *image;
    const float* noise;
};

//! A few of a burst's symbols: the grid of the samples (a), and that of their conjugate (b).
struct sampled_rows {
    const burst_layout& layout;
    symbol_list symbols;
    const cfloat *a, *b;
    std::vector<float> scales; //!< by which each row is multiplied. One with 0 is left out.
};

//! Of each row of a - image b, before it is scaled. All are of the preamble, or none is.
row_gains gains_of(const sampled_rows& rows, const cdoubles& image, const channel_model& channel);

//! The sum of z[r + lag] conj(z[r]) over all rows and weighted columns, for z = a - image b.
cdouble
lag_product(const sampled_rows& rows, const cdoubles& image, const float* weights, size_t lag);

//! Of rows whose cells are all known. Row r is first multiplied by rotations[r].
column_statistics
column_sums(const sampled_rows& rows, const cfloat* sent, const cfloat* rotations);

/*!
 * The same with what was sent worked out from what the rows hold, and each at its own phase.
 *
 * `order` is the bits in a data symbol. With 0, data cells stay unknown and are left out. Each row
 * gives the slope of its phase against the channel, in radians a subcarrier, and its weight.
 */
column_statistics decided_sums(const sampled_rows& rows,
                               const cdoubles& image,
                               const channel_model& channel,
                               int order,
                               double* slopes,
                               double* weights);

struct channel_motion {
    const float* tap_snrs; //!< [direct, image][tap]: what each could reach, over a cell's noise
    double speed;          //!< the Doppler spread between paths, in radians a symbol, or 0
    size_t half_block;
};

/*!
 * Equalises a burst in which each symbol has its own gain and noise, and may change within itself.
 *
 * With a speed the channel's shape is followed too. After every block of symbols, what decisions
 * leave unexplained corrects each tap of the two impulse responses, and where it is heading.
 * `snrs` gets the SNR of each symbol after the preamble, or 0 for one that is erased.
 */
void equalize_tracking(const burst_layout& layout,
                       const capture& burst,
                       const channel_model& start,
                       const channel_motion& motion,
                       int order,
                       cfloat* data,
                       float* variance,
                       float* snrs);

} // namespace gr::friqir
