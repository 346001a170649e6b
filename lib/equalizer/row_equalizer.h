// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/lanes.h"
#include <gnuradio/friqir/equalizer/joint.h>

namespace gr::friqir {

//! Estimates one row's data symbols, each from its own cell and the conjugate of its mirror.
class row_equalizer
{
public:
    explicit row_equalizer(const burst_layout& layout);

    void set_channel(const channel_model& h);

    //! Also sets the row `next`, if there is one, on its way from memory.
    void estimate(const cfloat* row, size_t symbol, cfloat rotation, const cfloat* next = nullptr);

    //! In the mapper's order.
    const cfloat* estimates() const { return d_estimates.data(); }
    const float* variance(size_t symbol) const { return d_variance[symbol % 2].data(); }

private:
    //! How one symbol shows in a cell and in the conjugate of its mirror.
    struct look {
        cfloat own, mirror;
    };

    //! Adjacent data columns, no more than the widest register holds.
    using segment = burst_layout::run;

    struct alignas(64) weights {
        float own_re[lanes::widest], own_im[lanes::widest];
        float mirror_re[lanes::widest], mirror_im[lanes::widest];
    };

    //! The LMMSE weights for a symbol that shows as a, beside another that shows as b. The cell and
    //! its mirror have noise of variance 1 / p and 1 / q. Returns the error's variance.
    static float solve(look a, look b, float p, float q, weights& w, size_t lane);

    template <size_t W>
    void estimate(const cfloat* row, const weights* w, cfloat rotation, const cfloat* next);

    const burst_layout& d_layout;
    std::vector<segment> d_segments;
    aligned_vector<cfloat> d_estimates;
    std::vector<weights> d_weights[2]; //!< for each segment, on even and on odd symbols
    aligned_vector<float> d_variance[2];
};

} // namespace gr::friqir
