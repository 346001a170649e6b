// SPDX-License-Identifier: GPL-3.0-or-later
#include "signal_path.h"

namespace friqir::radio {
namespace {

constexpr Ticks piece = Receiver::most_samples; // which stay in the cache from stage to stage

/// A transmitter on the radio's own Tx frequency, whose crystal is slower by a share.
Source nearby(const Settings& settings, const Tuning& tuning, double error)
{
    const auto& tuned = tuning.ways[tx];
    return {
        settings.crosstalk_db, settings.model.delay, tuned.freq, tuned.bandwidth, error, error
    };
}

} // namespace

SignalPath::SignalPath(const Settings& settings, const Tuning& tuned)
    : tuning(tuned),
      transmitter(settings, tuning),
      own(settings, tuning, nearby(settings, tuning, 0)),
      foreign(settings, tuning, nearby(settings, tuning, settings.model.crystal_ppm * 1e-6)),
      receiver(settings, tuning)
{
}

Transmission::Chunk SignalPath::transmit(const Channels& channels,
                                         const void* const* buffers,
                                         Ticks skip,
                                         Ticks start,
                                         Ticks count) const
{
    Transmission::Chunk chunk{ start, {} };
    for (size_t i = 0; i < channels.size(); i++) {
        const auto* given = static_cast<const Sample*>(buffers[i]) + skip;
        std::vector<Sample> samples(given, given + count);
        for (Ticks at = 0; at < count; at += piece)
            transmitter.process(channels[i], start + at, &samples[at], std::min(piece, count - at));
        const bool is_second = tuning.ways[tx].channels[channels[i]].front_end;
        (is_second ? chunk.second : chunk.samples) = std::move(samples);
    }
    chunk.samples.resize(count);
    add_scaled(chunk.second.data(), 1, chunk.samples.data(), Ticks(chunk.second.size()));
    return chunk;
}

Listener::Listener(const Settings& settings) : _settings(settings), _playback(settings.play)
{
    _filters.fill(Receiver::branch_filters(settings));
}

bool Listener::receive(const SignalPath& path,
                       Transmission& sent,
                       const Station& station,
                       const Channels& channels,
                       void* const* buffers,
                       Ticks start,
                       Ticks count)
{
    if (_peers && !_peers->fetch(station, path.tuning, start, count))
        return false;
    Antennas antennas{ channels.size() };
    for (size_t i = 0; i < channels.size(); i++) {
        antennas.samples[i] = static_cast<Sample*>(buffers[i]);
        antennas.places[i] = path.tuning.ways[rx].channels[channels[i]].front_end;
    }
    for (Ticks at = 0; at < count; at += piece) {
        const Ticks time = start + at, part = std::min(piece, count - at);
        const Antennas heard = antennas.from(at);
        for (size_t i = 0; i < heard.count; i++)
            std::fill_n(heard.samples[i], part, Sample());
        if (_peers)
            _peers->hear(time, heard, part);
        if (_settings.model.full_duplex)
            path.own.add(sent, time, heard, part);
        if (!_settings.play.empty())
            path.foreign.add(_playback, time, heard, part);
        for (size_t i = 0; i < heard.count && !_settings.model.full_duplex; i++)
            sent.blank(time, heard.samples[i], part);
        path.receiver.mix(time, heard, part);
        for (size_t i = 0; i < heard.count; i++)
            path.receiver.process(channels[i], _filters[channels[i]], time, heard.samples[i], part);
    }
    return true;
}

} // namespace friqir::radio
