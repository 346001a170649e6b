// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/sync/capture.h>

// The joint receiver's steps on a grid from which the receiver's own image is gone.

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

//! [symbol][pilot]: the error of the channel at some data symbols' pilots, over the noise's size.
//! `pilots` and `rotations`, which first multiply them, start at the first data symbol.
void pilot_errors(const burst_layout& layout,
                  const cfloat* pilots,
                  const channel_model& channel,
                  const cfloat* rotations,
                  const symbol_list& symbols,
                  cfloat* errors);

//! The slope of a row's phase against a channel, in radians a subcarrier, and its weight.
struct row_fit {
    double phase_slope, weight;
};

struct channel_motion {
    const float* tap_snrs; //!< [direct, image][tap]: what each could reach, over a cell's noise
    double speed;          //!< the Doppler spread between paths, in radians a symbol
    size_t half_block;
};

/*!
 * Equalises a burst while following its channel from decisions. After every block of symbols, what
 * they leave unexplained corrects each tap of the two impulse responses, and where it is heading.
 */
void equalize_tracking(const burst_layout& layout,
                       const cfloat* grid,
                       const channel_model& start,
                       const channel_motion& motion,
                       int order,
                       cfloat* data,
                       float* variance);

} // namespace gr::friqir
