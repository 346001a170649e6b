// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/dispatch.h"
#include <gnuradio/friqir/dsp/smoothing.h>

namespace gr::friqir {

/*!
 * One response of a changing channel: a Kalman filter on each tap and its rate of change. A third
 * order would be unstable wherever decisions are unsure, as in a notch.
 *
 * Time is in blocks, and power in units of the noise of one ordinary block's measurement. A tap of
 * power S that rotates by t in a block has a rate of power S t^2. White acceleration of power S t^3
 * has the tap's own spectral density at that frequency.
 */
class followed_response
{
public:
    //! `noise` is the variance in a cell, and `rotation` is t.
    followed_response(const cfloat* start,
                      const float* snrs,
                      size_t width,
                      size_t block,
                      double noise,
                      double rotation,
                      const fft& to_taps)
        : response(start, start + width),
          unexplained(width),
          profile(width),
          d_block(static_cast<double>(block)),
          d_per_power(static_cast<double>(width * block) / noise),
          d_acceleration(rotation * rotation * rotation),
          d_work(width),
          d_taps(width)
    {
        to_taps(response.data(), d_work.data());
        for (size_t d = 0; d < width; d++) {
            const double snr = profile[d] = snrs[d] * d_block;
            const cfloat h = d_work[d] / static_cast<float>(width);
            d_taps[d] = { h, {}, snr, 0, snr * rotation * rotation };
        }
    }

    //! The rate at which all taps grow and rotate together.
    cfloat common_rate() const
    {
        double total = 1e-60;
        cdouble rate = 0;
        for (const tap& t : d_taps) {
            total += power(t.h);
            rate += mul_conj(t.r, t.h);
        }
        return cfloat(rate / total);
    }

    //! Each row's common gain is removed by itself, so nothing would ever correct this rate.
    void take_off(cfloat rate)
    {
        for (tap& t : d_taps)
            t.r -= mul(t.h, rate);
    }

    void add(const cfloat* taps, cfloat factor)
    {
        for (size_t d = 0; d < d_taps.size(); d++)
            d_taps[d].h += mul(taps[d], factor);
    }

    //! Sets `response` to what it should be so long after the middle of this block.
    void predict(float time, const fft& to_cells)
    {
        for (size_t d = 0; d < d_taps.size(); d++)
            d_work[d] = d_taps[d].h + time * d_taps[d].r;
        to_cells(d_work.data(), response.data());
    }

    //! Takes in `unexplained`, a sum over rows whose weights add up to `rows`, and moves on a
    //! block.
    void advance(double rows, const fft& to_taps)
    {
        to_taps(unexplained.data(), d_work.data());
        std::fill(unexplained.begin(), unexplained.end(), cfloat{});
        rows = std::max(rows, 1e-9);
        const auto share = static_cast<float>(1 / (rows * static_cast<double>(d_taps.size())));
        const double noise = d_block / rows;
        double strongest = 0;
        for (const tap& t : d_taps)
            strongest = std::max<double>(strongest, power(t.h));
        const double least_path = std::max(weakest_path * strongest * d_per_power, 10 * noise);
        for (size_t d = 0; d < d_taps.size(); d++) {
            // A strong tap is a path that was in a fade when the burst began. A weak one far over
            // its profile comes from a few subcarriers that decisions have lost, which this brings
            // back.
            const double snr = power(d_taps[d].h) * d_per_power;
            if (snr > least_path)
                profile[d] = std::max(profile[d], snr);
            else if (snr > 4 * profile[d])
                d_taps[d].h *= leak, d_taps[d].r *= leak;
            d_taps[d].update(d_work[d] * share, noise, profile[d] * d_acceleration);
        }
    }

    aligned_vector<cfloat> response, unexplained;
    doubles profile; //!< the power that each tap can reach

private:
    static constexpr double weakest_path = 0.01;
    static constexpr float leak = 0.9f;

    struct tap {
        cfloat h, r;
        double hh, hr, rr; //!< the covariance of their errors

        void update(cfloat error, double noise, double acceleration)
        {
            const double inverse = 1 / (hh + noise), kh = hh * inverse, kr = hr * inverse;
            r += error * static_cast<float>(kr);
            h += error * static_cast<float>(kh) + r;
            rr -= kr * hr;
            hh = (kh + 2 * kr) * noise + rr + acceleration / 3;
            hr = kr * noise + rr + acceleration / 2;
            rr += acceleration;
        }
    };

    double d_block, d_per_power, d_acceleration;
    aligned_vector<cfloat> d_work;
    std::vector<tap> d_taps;
};

} // namespace gr::friqir
