// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/fft.h>
#include <gnuradio/friqir/joint.h>

namespace gr::friqir {

//! Estimates one row's data symbols, each from its own cell and the conjugate of its mirror.
class row_equalizer
{
public:
    explicit row_equalizer(const burst_layout& layout);

    void set_channel(const channel_model& h);

    //! Also sets the row `next`, if there is one, on its way from memory.
    void estimate(const cfloat* row, size_t symbol, cfloat turn, const cfloat* next = nullptr);

    //! The last estimates, at their place among a burst's.
    void emit(size_t symbol, cfloat* data, float* variance) const;

    //! In the mapper's order.
    const cfloat* estimates() const { return d_estimates.data(); }
    const float* variance(size_t symbol) const { return d_weights[symbol % 2].variance.data(); }

private:
    //! How one symbol shows in a cell and in the conjugate of its mirror.
    struct look {
        cfloat own, mirror;
    };
    struct weights {
        explicit weights(size_t count)
            : own_re(count), own_im(count), mirror_re(count), mirror_im(count), variance(count, 1)
        {
        }
        aligned_vector<float> own_re, own_im, mirror_re, mirror_im, variance;
    };

    //! The LMMSE weights for a symbol that shows as a, beside another that shows as b. The cell and
    //! its mirror have noise of variance 1 / p and 1 / q.
    static void solve(look a, look b, float p, float q, weights& w, size_t place);

    const burst_layout& d_layout;
    aligned_vector<cfloat> d_estimates;
    weights d_weights[2];
};

} // namespace gr::friqir
