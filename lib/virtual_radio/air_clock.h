// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air_file.h"
#include "tuning.h"

#include <chrono>

namespace friqir::radio {

/// One radio's sample clock against those of its peers. All times are its own ticks.
///
/// Each radio announces a hold, a time that the others do not read beyond. It keeps them from
/// passing samples that are still being computed, or in lockstep still to be written.
class AirClock
{
public:
    AirClock(AirFile& air, const Settings& settings);
    ~AirClock();

    const Station& station() const { return _station; }

    /// If the rate changes, the tick `fixed` keeps its time.
    void tune(const Tuning& tuning, Ticks fixed);
    void announce(Ticks heard, Ticks sent, std::optional<Ticks> hold);

    /// By the machine's monotonic clock.
    Ticks paced() const { return _station.ticks(_air.paced()); }

    /// The furthest that a peer has read, be it still there or not.
    Ticks heard_by_peers() const;

    /// Lowers `until` to the peers' holds, but for any that has kept `position` waiting too long.
    Ticks limit(Ticks position, Ticks until);

private:
    using Wall = std::chrono::steady_clock;

    struct Wait {
        double hold = never;
        Wall::time_point since;
        bool given_up = false;
    };

    bool keeps_waiting(size_t place, double hold);

    AirFile& _air;
    const std::chrono::duration<double> _patience;
    Station _station;
    std::array<Wait, AirFile::places> _waits;
};

} // namespace friqir::radio
