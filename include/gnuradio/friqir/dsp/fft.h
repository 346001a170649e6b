// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

struct fftwf_plan_s;

namespace gr::friqir {

class four_step;

void split(const cfloat* in, size_t count, planes out);

/*!
 * An out-of-place transform, times a gain. Any number of threads may run it at once.
 *
 * Powers of two from 256 to 65,536 have code of their own, and other sizes go to FFTW. For those,
 * an array that is aligned as an aligned_vector is saves a copy.
 */
class fft
{
public:
    enum class direction { forward, backward };

    fft(size_t size, direction sign, float gain = 1);

    void operator()(const cfloat* in, cfloat* out) const;
    void operator()(const cfloat* in, planes out) const;
    void operator()(planes in, planes out) const; //!< which alone may also be in place

    //! The forward code for that many lanes, into which a kernel can fuse its own passes, or null.
    const four_step* own(size_t lanes) const { return d_own[lanes / 8].get(); }

private:
    template <bool Backward, typename In, typename Out>
    void run_own(In in, Out out) const;

    //! The result lasts until this thread's next transform.
    const cfloat* run_fftw(const cfloat* in) const;

    size_t d_size;
    bool d_backward;
    float d_gain;
    std::shared_ptr<const four_step> d_own[3]; //!< for 4, 8 and 16 lanes
    std::shared_ptr<fftwf_plan_s> d_plan;
};

} // namespace gr::friqir
