// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air.h"
#include "air_file.h"

namespace friqir::radio {

/// The paths from the other radios' transmitters to this one's receiver.
class PeerPaths
{
public:
    PeerPaths(const AirFile& air, const Settings& settings) : _air(air), _settings(settings) {}

    /// Fetches what is heard in these ticks. Returns false if some of it is no longer kept.
    bool fetch(const Station& own, const Tuning& tuning, Ticks start, Ticks count);

    /// Adds a part of what was fetched, after `path_ramp` and `dropouts`, to silence.
    void hear(Ticks start, const Antennas& heard, Ticks count);

private:
    struct Peer {
        std::array<double, 8> inputs{}; ///< all that its paths follow from
        std::optional<Air> paths;
        Transmission sent;
        bool warned = false;
    };

    void route(Peer& peer, const Station& theirs, const Station& own, const Tuning& tuning) const;
    void fade(Ticks start, Sample* samples, Ticks count) const;

    const AirFile& _air;
    const Settings& _settings;
    std::array<Peer, AirFile::places> _peers;
    std::optional<Ticks> _began; ///< the first tick that was read
    double _rate = 0;
};

} // namespace friqir::radio
