// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/ofdm/ofdm.h>

/*!
 * The channel that a burst met, with its phase: by subcarrier, by range, or at rest.
 *
 * Each demodulates a symbol at a time, so that no grid goes through memory. All throw spoiled_burst
 * if what was received holds NaN or infinity, has a gap or is silent.
 */
namespace gr::friqir {

struct heard_burst {
    const ofdm& modem;
    const cfloat *received, *sent;
    bool is_grid; //!< or else `received` holds samples
    size_t symbols;
    float empty_below; //!< the power under which a sent cell counts as empty
};

//! [symbols][subcarriers]: received over sent, times a factor for each subcarrier. Empty cells are
//! 0.
void frequency_responses(const heard_burst& burst, const cfloat* factors, cfloat* out);

//! `count` cells from `first` on, of an even number that is no less than the subcarriers.
struct range_span {
    size_t all, first, count;
};

/*!
 * [symbols][cells.count]: the inverse transforms of those responses, with the phase at the carrier.
 *
 * `remove_ridges` subtracts from each the complex median of all its cells.
 */
void range_profiles(const heard_burst& burst,
                    const cfloat* factors,
                    range_span cells,
                    bool remove_ridges,
                    cfloat* out);

/*!
 * Each subcarrier's h in received = h sent + g ~sent, by least squares with a weight for each
 * symbol.
 *
 * ~sent is the conjugate of the mirror subcarrier, which IQ imbalance adds. Where it is a
 * multiple of `sent`, g is 0.
 */
void static_response(const heard_burst& burst, const float* weights, cfloat* out);

} // namespace gr::friqir
