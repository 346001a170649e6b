// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/sim/random.h>

#include <array>
#include <cmath>
#include <complex>
#include <cstdint>
#include <string>
#include <vector>

namespace friqir::radio {

using Sample = std::complex<float>;
using Names = std::vector<std::string>;

/// A count of samples, or a time on the sample clock.
using Ticks = std::int64_t;

constexpr double pi = 3.14159265358979323846, speed_of_light = 299792458.0;
constexpr size_t most_channels = 2;

/// SoapySDR's numbers for the two directions.
constexpr int tx = 0, rx = 1;

/// The level of what is not there.
constexpr double absent_db = -300;

inline double amplitude(double db) { return std::pow(10, db / 20); }

using gr::friqir::random::draw, gr::friqir::random::hash, gr::friqir::random::uniform;

/// Where the samples of the receivers go, and each one's place in their line.
struct Antennas {
    size_t count = 0;
    std::array<Sample*, most_channels> samples{};
    std::array<size_t, most_channels> places{};

    Antennas from(Ticks offset) const
    {
        Antennas rest = *this;
        for (size_t i = 0; i < count; i++)
            rest.samples[i] += offset;
        return rest;
    }
};

} // namespace friqir::radio
