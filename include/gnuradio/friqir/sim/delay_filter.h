// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

namespace gr::friqir {

//! A delay by a fraction of a sample, and a low-pass filter: a sinc under a Hann window.
class delay_filter
{
public:
    static constexpr int half = 12, length = 2 * half;

    //! Samples that `apply` may read and write beyond those it is asked for.
    static constexpr int overrun = 64;

    //! `cutoff` is the two-sided bandwidth over the sample rate, at most 1.
    delay_filter(double fraction, double cutoff);

    //! Gives out[i] = in[i + half - fraction], from count + length - 1 samples.
    void apply(const cfloat* in, cfloat* out, int64_t count) const;

private:
    std::array<float, length> d_weights; //!< of in[i], in[i + 1] and so on
};

//! Gives out[n] = in[first + ratio n] through that filter, for a ratio within 0.1% of 1.
void resample(
    const cfloat* in, size_t in_count, double first, double ratio, cfloat* out, size_t count);

} // namespace gr::friqir
