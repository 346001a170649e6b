// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common.h"

#include <array>

namespace friqir::radio {

/// All that the controls tell the signal path.
struct Tuning {
    struct Channel {
        size_t front_end = 0;
        double gain_db = 0; ///< over the reference gain
        bool dc_removal = true;
    };
    struct Way {
        double freq = 0;         ///< without `rx_detune` and the crystal's error
        double bandwidth = 1e9;  ///< of the analogue filter
        std::uint64_t tunes = 0; ///< how often the oscillator has been tuned
        std::array<Channel, most_channels> channels{ { { 0 }, { 1 } } };
    };

    double rate = 1e6, master_clock_rate = 1e6;
    std::array<Way, 2> ways;
};

} // namespace friqir::radio
