// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "model.h"

#include <gnuradio/friqir/sim/scene_object.h>

#include <map>

namespace friqir::radio {

struct Echo {
    double range_m, velocity_mps, power_db, angle_deg;
};

/// The second channel's gain and phase against the first's.
struct Mismatch {
    double gain_db, phase_deg;
};

/// Samples lost, by the number of the burst.
using Faults = std::map<Ticks, Ticks>;

constexpr Ticks largest_tx_buffer = 1 << 20;

/// The device arguments, as docs/virtual-radio.md describes them.
struct Settings {
    /// Throws std::invalid_argument, saying what is allowed.
    explicit Settings(std::map<std::string, std::string> arguments);

    Model model; ///< with the figures that arguments override
    bool reader_clock;
    double speed, master_clock_rate, rx_detune, lock_time;
    std::string reference; ///< the clock source that is there besides the internal one, or "none"
    std::array<std::string, 2> subdevices; ///< by direction
    double crosstalk_db;
    std::optional<double> noise_db; ///< without it, noise follows from the noise figure
    std::optional<double> travel;   ///< without it, echoes move on for good
    std::uint64_t seed;
    std::vector<Echo> echoes;
    std::vector<gr::friqir::scene_object> scene;
    std::optional<double> spacing; ///< of the receivers; without it, half a wavelength
    std::array<std::optional<Mismatch>, 2> mismatches; ///< by direction
    Faults overflows, slips, late, underflows;
    std::string play;
    Ticks tx_buffer;

    std::string air; ///< the folder, or nothing for a radio that is alone
    double path_db = -10, path_delay = 0;
    gr::friqir::plane_vector peer_position;
    Curve path_ramp; ///< dB, by seconds
    double dropout_share = 0, dropout_time = 0.01;
    double patience = 0; ///< in seconds of real time
};

} // namespace friqir::radio
