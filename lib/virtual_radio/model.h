// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "common.h"

#include <algorithm>
#include <array>
#include <optional>

namespace friqir::radio {

struct Range {
    double low = 0, high = 0, step = 0;

    double clip(double value) const { return std::max(low, std::min(value, high)); }
};

/// A figure that depends on the carrier or the time: straight between its points, and level beyond.
struct Curve {
    explicit Curve(double value = 0) : points{ { 0, value } } {}
    double operator()(double at) const;

    std::vector<std::pair<double, double>> points;
};

/// How the driver comes to a sample rate.
enum class RateRule {
    any,     ///< it is what was asked for, or else a master clock divided by any whole number
    divided, ///< one of two master clocks is decimated in the FPGA
    ad9361,  ///< the same, with a master clock that follows the rate
};

/// A row of python/friqir/radio/radios.ini. The defaults are the ideal radio.
struct Model {
    /// Throws std::invalid_argument if the table has no such radio.
    static Model named(const std::string& name);

    struct Way {
        Names antennas;
        Range gain{ 0, 90, 0.25 };
        double reference_gain = 0; ///< at which the paths have their given gains
        int bits = 0;              ///< 0 for a converter that only clips
        double image_db = absent_db, dc_db = absent_db;
        Curve phase_noise_deg{};
        std::optional<double> second_image_db{}; ///< of the second channel, if it differs
        bool paper_imbalance = false;            ///< in place of the image
    };

    bool ideal = true;
    std::string title = "FRIQIR virtual radio";
    std::array<Way, 2> ways{ Way{ { "TX/RX", "TX" } }, Way{ { "RX2", "TX/RX", "RX" } } };
    size_t channels = 1;
    Names subdevices, clock_sources{ "internal", "external", "gpsdo" },
        time_sources{ "internal", "none", "external", "gpsdo" };
    bool full_duplex = true, timed_bursts = true, lock_sensors = true;
    bool internal_ref_locks = true, dc_removal = true, iq_balance = true;
    Ticks burst_gap_ticks = 0, packet_samples = 1;

    Range frequency{ 1e6, 1e11 }, rate{ 1e3, 1e9 }, bandwidth{ 0, 1e9 }, master_clock;
    RateRule rate_rule = RateRule::any;
    int cic_decimation = 0;

    Curve noise_figure_db;
    double rx_full_scale_dbm = 0; ///< at the reference gain
    double flicker_corner = 1e3, loop_bandwidth = 100e3;
    std::optional<double> saturation_db; ///< against the DAC's full scale, at the reference gain
    double delay = 83, crystal_ppm = 0;
};

} // namespace friqir::radio
