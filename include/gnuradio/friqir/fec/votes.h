// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

#include <algorithm>
#include <vector>

namespace gr::friqir {

//! Soft bits that are sent several times, whitened and scattered among others.
struct votes {
    struct vote {
        uint32_t place, bit;
        float sign;
    };

    std::vector<vote> all;
    size_t places, bits; //!< every vote's lie below these

    template <typename Soft>
    void count(const Soft* soft, float* sums) const
    {
        std::fill_n(sums, bits, 0.0f);
        for (const vote& one : all)
            sums[one.bit] += one.sign * soft[one.place];
    }
};

} // namespace gr::friqir
