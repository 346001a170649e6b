// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/equalizer/column_statistics.h>
#include <gnuradio/friqir/equalizer/short_filters.h>

// The joint receiver's estimators. Every argument has one value for each subcarrier.

namespace gr::friqir {

/*!
 * The receiver's imbalance, as the filter K for which z = r - K conj(r) has no image.
 *
 * Least squares on z would be biased, since conj(r) holds the noise too. But the noise was proper
 * before the imbalance, so with the right K, what a channel cannot explain of z is uncorrelated
 * with what it cannot explain of conj(z). In the sums of column_statistics, with K' = K(-f):
 *
 *     ab - K bb - K' aa + K K' conj(ab) = 0.
 *
 * Under a carrier offset, no channel explains the signal in conj(z), so the whole signal measures
 * K. With none, only the noise does, and only K + K'. The rest of K then mixes each subcarrier with
 * its mirror at no loss, and becomes part of the channel.
 */
class image_fit
{
public:
    image_fit(size_t subcarriers, double frequency)
        : d_bands(subcarriers, frequency), d_taps(2 * d_bands.reach() + 1), d_response(subcarriers)
    {
    }

    //! A Gauss-Newton step on the equation above, summed over bands of subcarriers.
    void refine(const column_statistics& sums);

    const cdoubles& taps() const { return d_taps; }
    const cdoubles& response() const { return d_response; }

private:
    bands d_bands;
    cdoubles d_taps, d_response;
};

//! The channel and the transmitter's image, once the receiver's image is gone.
class channel_fit
{
public:
    /*!
     * \param taper    rounds the band's edges, and is zero on the empty subcarriers
     * \param v_tells  false under IQIR, where the transmitter's image is part of the first response
     */
    channel_fit(doubles taper, bool v_tells)
        : d_taper(std::move(taper)), d_v_tells(v_tells), d_bands(size(), 0), d_denoiser(size())
    {
    }

    size_t size() const { return d_taper.size(); }

    //! Without the noise of those taps in which no path stands out.
    cdoubles smoothed(cdoubles response, const doubles& variance) const;

    //! Writes both. The second is the first through the transmitter's image, and what else stands
    //! out.
    void responses(const column_statistics& sums,
                   const cdoubles& image,
                   const doubles& noise,
                   cfloat* out) const;

private:
    //! The second response over the first, as a short filter.
    cdoubles
    transmitter_image(const cdoubles& first, const cdoubles& second, const doubles& weights) const;

    doubles d_taper;
    bool d_v_tells;
    bands d_bands;
    denoiser d_denoiser;
};

} // namespace gr::friqir
