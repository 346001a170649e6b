// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/dsp/smoothing.h>

// An imbalance as a filter of a few taps, and how many of them the data can tell.

namespace gr::friqir {

//! The longest filter that an imbalance is taken to be has taps at delays from -reach to reach.
int tap_reach(size_t subcarriers);

//! How large a tap of an imbalance is expected to be.
double tap_spread(int delay);

/*!
 * Neighbouring subcarriers taken together, as an imbalance hardly differs between them.
 *
 * Values by delay or by lag are held in order, with zero in the middle.
 */
class bands
{
public:
    //! `frequency` moves all subcarriers, in cycles per sample.
    bands(size_t subcarriers, double frequency);

    size_t count() const { return (d_subcarriers + d_width - 1) / d_width; }
    size_t first(size_t band) const { return std::min(band * d_width, d_subcarriers); }
    int reach() const { return d_reach; }

    //! At a band's middle.
    cdouble response(const cdoubles& taps, size_t band) const;

    //! On every subcarrier.
    cdoubles response(const cdoubles& taps) const;

    //! For each lag up to `most` <= 2 reach(), the weighted sum of that delay's response.
    cdoubles by_lag(const cdoubles& weights, int most) const;

private:
    const cdouble* lags_of(size_t band) const
    {
        return &d_by_lag[band * (4 * d_reach + 1) + 2 * d_reach];
    }

    size_t d_subcarriers, d_width;
    double d_lowest;
    int d_reach;
    cdoubles d_by_lag;
};

//! For the taps at delays d and e, the information is toeplitz[e - d] + hankel[-d - e].
struct normal_equations {
    cdoubles toeplitz;
    doubles hankel;
    cdoubles projection;
};

/*!
 * Solves for an imbalance's taps, with as few as the evidence favours.
 *
 * The taps left out are zero, and on a balanced radio that is all of them. Each longer filter must
 * also gain `price` in log-likelihood.
 */
cdoubles likeliest_filter(const normal_equations& equations, double price);

} // namespace gr::friqir
