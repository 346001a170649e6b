// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/dsp/fft.h>

// Taking the noise off estimates, as far as the data shows that to be safe.

namespace gr::friqir {

using doubles = std::vector<double>;
using cdoubles = std::vector<cdouble>;

//! Over `reach` neighbours on either side, round the ends.
doubles moving_sum(const doubles& values, size_t reach);

/*!
 * The signal's part in each of some powers whose noise is 1, where it stands out.
 *
 * A strong bin stands out alone, and weak ones only as a crowd. Each crowd is clipped, so that a
 * strong bin does not vouch for the noise around it.
 */
doubles signal_in(const doubles& powers);

class denoiser
{
public:
    explicit denoiser(size_t size)
        : d_size(size),
          d_forward(size, fft::direction::forward),
          d_backward(size, fft::direction::backward)
    {
    }

    size_t size() const { return d_size; }

    //! The Wiener estimate of the white noise in size() values whose spectrum is sparse.
    cdoubles noise_in(const cdoubles& values, double variance) const;

private:
    size_t d_size;
    fft d_forward, d_backward;
};

} // namespace gr::friqir
