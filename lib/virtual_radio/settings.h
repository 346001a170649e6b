// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace friqir::radio {

/// A count of samples, or a time on the sample clock.
using Ticks = std::int64_t;

struct Echo {
    double range_m, velocity_mps, power_db;
};

/// The device arguments, as docs/hardware.md describes them.
struct Settings {
    /// Throws std::invalid_argument, saying what is allowed.
    explicit Settings(std::map<std::string, std::string> arguments);

    bool reader_clock;
    double speed, master_clock_rate, rx_detune;
    double delay, travel, crosstalk_db, noise_db, tx_image_db, rx_image_db;
    std::uint64_t seed;
    std::vector<Echo> echoes;
    std::map<Ticks, Ticks> overflows, late; ///< samples lost, by the number of the burst
    std::string play;
};

} // namespace friqir::radio
