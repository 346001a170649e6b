// SPDX-License-Identifier: GPL-3.0-or-later
#include "peer_paths.h"
#include "text.h"

#include <SoapySDR/Logger.hpp>

#include <utility>

namespace friqir::radio {
namespace {

constexpr double most_clock_error = 1e-3;     // that steps of a fixed delay can follow
constexpr Ticks slack = 32;                   // samples that such a clock drifts within one read
constexpr Ticks ramp_step = 64;               // samples with one gain
constexpr std::uint64_t dropout_sequence = 2; // after those of the two front ends

} // namespace

bool PeerPaths::fetch(const Station& own, const Tuning& tuning, Ticks start, Ticks count)
{
    _began = _began.value_or(start);
    _rate = tuning.rate;
    for (const size_t place : _air.peers()) {
        Peer& peer = _peers[place];
        const Station theirs = _air.station(place);
        peer.sent = {};
        if (!(theirs.sent > theirs.origin))
            continue;
        route(peer, theirs, own, tuning);
        if (!peer.paths->in_band())
            continue;

        const double clock_error = 1 - theirs.rate / own.rate;
        if (!(std::abs(clock_error) <= most_clock_error)) {
            if (theirs.sent > own.time(start) && !std::exchange(peer.warned, true))
                SoapySDR::log(SOAPY_SDR_WARNING,
                              "the virtual radio does not hear a peer that sends " +
                                  to_text(theirs.rate / theirs.crystal) +
                                  " samples a second, as its own rate is " + to_text(tuning.rate));
            continue;
        }
        const Ticks first = start - Ticks(clock_error * double(start));
        auto sent = _air.sent(place,
                              first - peer.paths->longest() - slack,
                              first + count - peer.paths->shortest() + slack);
        if (!sent)
            return false;
        peer.sent = std::move(*sent);
    }
    return true;
}

void PeerPaths::route(Peer& peer,
                      const Station& theirs,
                      const Station& own,
                      const Tuning& tuning) const
{
    const Source source{ _settings.path_db,
                         _settings.model.delay + _settings.path_delay +
                             (theirs.origin - own.origin) * theirs.rate,
                         theirs.freq,
                         theirs.bandwidth,
                         1 - theirs.crystal / own.crystal,
                         1 - theirs.rate / own.rate,
                         _settings.peer_position };
    const auto& tuned = tuning.ways[rx];
    const std::array inputs{ source.delay,         source.freq,        source.bandwidth,
                             source.carrier_error, source.clock_error, tuning.rate,
                             tuned.freq,           tuned.bandwidth };
    if (!peer.paths || inputs != peer.inputs)
        peer = { inputs, Air(_settings, tuning, source), {}, false };
}

void PeerPaths::hear(Ticks start, const Antennas& heard, Ticks count)
{
    for (auto& peer : _peers)
        if (!peer.sent.empty())
            peer.paths->add(peer.sent, start, heard, count);
    for (size_t i = 0; i < heard.count; i++)
        fade(start - *_began, heard.samples[i], count);
}

/// `start` counts from the first sample that was read.
void PeerPaths::fade(Ticks start, Sample* samples, Ticks count) const
{
    const Ticks slot = std::max<Ticks>(1, std::llround(_settings.dropout_time * _rate));
    const auto key = draw(_settings.seed, dropout_sequence);
    for (Ticks time = start, end = start + count; time < end;) {
        const Ticks step = time - time % ramp_step;
        const Ticks next = std::min({ end, step + ramp_step, time - time % slot + slot });
        const bool dropped = uniform(draw(key, time / slot)) < _settings.dropout_share;
        const double gain_db = _settings.path_ramp(double(step) / _rate);
        if (dropped || gain_db != 0) {
            const auto gain = float(dropped ? 0 : amplitude(gain_db));
            for (Ticks i = time - start; i < next - start; i++)
                samples[i] *= gain;
        }
        time = next;
    }
}

} // namespace friqir::radio
