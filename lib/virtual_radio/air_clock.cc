// SPDX-License-Identifier: GPL-3.0-or-later
#include "air_clock.h"

#include "text.h"
#include <gnuradio/friqir/sim/delay_filter.h>

#include <SoapySDR/Logger.hpp>

namespace friqir::radio {

AirClock::AirClock(AirFile& air, const Settings& settings)
    : _air(air), _patience(settings.patience), _station(air.station(air.own_place()))
{
    _station.crystal = 1 + settings.model.crystal_ppm * 1e-6;
    _station.rate = Tuning().rate * _station.crystal;
}

AirClock::~AirClock()
{
    _station.hold = never;
    _air.announce(_station);
}

void AirClock::tune(const Tuning& tuning, Ticks fixed)
{
    const double rate = tuning.rate * _station.crystal;
    _station.origin += double(fixed) / _station.rate - double(fixed) / rate;
    _station.rate = rate;
    _station.freq = tuning.ways[tx].freq;
    _station.bandwidth = tuning.ways[tx].bandwidth;
    _air.announce(_station);
}

void AirClock::announce(Ticks heard, Ticks sent, std::optional<Ticks> hold)
{
    _station.heard = std::max(_station.heard, _station.time(heard));
    _station.sent = _station.time(sent);
    _station.hold = hold ? _station.time(*hold) : never;
    _air.announce(_station);
}

Ticks AirClock::heard_by_peers() const
{
    double heard = _station.origin;
    for (const size_t place : _air.peers())
        heard = std::max(heard, _air.station(place).heard);
    return _station.ticks(heard);
}

Ticks AirClock::limit(Ticks position, Ticks until)
{
    constexpr Ticks look_ahead = gr::friqir::delay_filter::half + 2;
    for (const size_t place : _air.peers()) {
        const double hold = _air.station(place).hold;
        const Ticks held = hold < never ? _station.ticks(hold) - look_ahead : until;
        if (hold == never || held > position)
            _waits[place] = {};
        else if (!keeps_waiting(place, hold))
            continue;
        until = std::min(until, held);
    }
    return until;
}

bool AirClock::keeps_waiting(size_t place, double hold)
{
    Wait& wait = _waits[place];
    if (wait.hold != hold)
        wait = { hold, Wall::now(), false };
    wait.given_up = wait.given_up || !_air.is_alive(place);
    if (!wait.given_up && Wall::now() - wait.since > _patience) {
        wait.given_up = true;
        SoapySDR::log(SOAPY_SDR_WARNING,
                      "a virtual radio on this air has stood still for " +
                          to_text(_patience.count()) + " s, so this one goes on without it");
    }
    return !wait.given_up;
}

} // namespace friqir::radio
