// SPDX-License-Identifier: GPL-3.0-or-later
// The arithmetic of the two streams, from the host's buffers to the air and back.
#pragma once

#include "front_end.h"
#include "peer_paths.h"

namespace friqir::radio {

using Channels = std::vector<size_t>;

/// It never changes: tuning makes a new one, and a read or write under way keeps the old.
struct SignalPath {
    SignalPath(const Settings& settings, const Tuning& tuned);

    /// The channels as they leave the antennas, from sample `skip` of the buffers on.
    Transmission::Chunk transmit(const Channels& channels,
                                 const void* const* buffers,
                                 Ticks skip,
                                 Ticks start,
                                 Ticks count) const;

    Tuning tuning;
    Transmitter transmitter;
    Air own, foreign; ///< from this radio's transmitter, and from a played file's
    Receiver receiver;
};

/// Gathers all that the receivers hear, and keeps what lasts from one read to the next.
class Listener
{
public:
    explicit Listener(const Settings& settings);

    void join(const AirFile& air) { _peers.emplace(air, _settings); }

    /// Returns false if a peer's samples are no longer kept.
    bool receive(const SignalPath& path,
                 Transmission& sent,
                 const Station& station,
                 const Channels& channels,
                 void* const* buffers,
                 Ticks start,
                 Ticks count);

private:
    const Settings& _settings;
    Playback _playback;
    std::optional<PeerPaths> _peers;
    std::array<Receiver::BranchFilters, most_channels> _filters;
};

} // namespace friqir::radio
