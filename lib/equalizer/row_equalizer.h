// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/lanes.h"
#include <gnuradio/friqir/equalizer/joint.h>

namespace gr::friqir {

struct alignas(64) segment_weights {
    float own_re[lanes::widest], own_im[lanes::widest];
    float mirror_re[lanes::widest], mirror_im[lanes::widest];
};

//! Estimates one row's data symbols, each from its own cell and the conjugate of its mirror.
class row_equalizer
{
public:
    explicit row_equalizer(const burst_layout& layout);

    void set_channel(const channel_model& h);

    //! Also sets the row `next` on its way from memory. With none to come, that is `row`.
    void estimate(const cfloat* row, size_t symbol, cfloat rotation, const cfloat* next);

    //! In the mapper's order.
    const cfloat* estimates() const { return d_estimates.data(); }
    const float* variance(size_t symbol) const { return d_variance[symbol % 2].data(); }

private:
    struct side {
        explicit side(size_t size) : direct(size), image(size), precision(size) {}
        aligned_vector<cfloat> direct, image;
        aligned_vector<float> precision;
    };

    template <bool HasRule>
    void set_weights(size_t parity);

    const burst_layout& d_layout;
    side d_own, d_mirror; //!< the channel on each subcarrier, and its conjugate on the mirror
    std::vector<burst_layout::run> d_segments; //!< no longer than the widest register
    aligned_vector<cfloat> d_estimates;
    std::vector<segment_weights> d_weights[2]; //!< for each segment, on even and on odd symbols
    aligned_vector<float> d_variance[2];
};

} // namespace gr::friqir
