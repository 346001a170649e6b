// SPDX-License-Identifier: GPL-3.0-or-later
#include "air.h"
#include "delay_filter.h"

#include "simd/dispatch.h"

namespace friqir::radio {
namespace {

using gr::friqir::load, gr::friqir::mul, gr::friqir::store, gr::friqir::vectorised;

constexpr Ticks shortest_step = 64, longest_step = 4096;
constexpr double most_jump = 1e-3; // samples of delay, from one step to the next
constexpr double farthest_m = 1e5;

} // namespace

Air::Air(const Settings& settings, const Tuning& tuning, const Source& source)
    : _delay(source.delay),
      _clock_error(source.clock_error),
      _carrier(2 * pi * source.freq / tuning.rate),
      _step(longest_step)
{
    const auto& tuned = tuning.ways[rx];
    const double offset = source.freq - (tuned.freq + settings.rx_detune);
    _offset = 2 * pi * offset / tuning.rate - source.carrier_error * _carrier;

    // Where the two bands overlap, in cycles a sample from the transmitter's frequency.
    const double apart = (tuned.freq - source.freq) / tuning.rate;
    const double sent = std::min(1.0, source.bandwidth / tuning.rate) / 2;
    const double heard = std::min(1.0, tuned.bandwidth / tuning.rate) / 2;
    const double low = std::max(-sent, apart - heard), high = std::min(sent, apart + heard);
    _cutoff = high - low;
    _centre = pi * (low + high);

    const double per_metre = 2 * tuning.rate / speed_of_light;
    _farthest = farthest_m * per_metre;
    if (settings.travel)
        _travel = *settings.travel * per_metre;

    double fastest = 0, farthest = 0;
    for (const auto& echo : settings.echoes) {
        const bool moves_on = !_travel && echo.velocity_mps != 0;
        if (moves_on)
            fastest = std::max(fastest, 2 * std::abs(echo.velocity_mps) / speed_of_light);
        const double range = echo.range_m * per_metre + _travel.value_or(0);
        farthest = std::max(farthest, moves_on ? _farthest : range);
    }
    while (_step > shortest_step && (fastest + std::abs(_clock_error)) * double(_step) > most_jump)
        _step /= 2;
    _shortest = Ticks(_delay) - DelayFilter::half;
    _longest = Ticks(_delay + farthest) + DelayFilter::half + 1;

    if (!in_band())
        return;
    for (Ticks i = 0; _centre != 0 && i < _step + DelayFilter::length; i++)
        _centring.emplace_back(std::polar(1.0, -_centre * double(i)));
    add_path(0, 0, source.gain_db);
    for (const auto& echo : settings.echoes)
        add_path(echo.range_m * per_metre, 2 * echo.velocity_mps / speed_of_light, echo.power_db);
}

void Air::add_path(double range, double drift, double gain_db)
{
    Path path{ range, drift, amplitude(gain_db), {} };
    for (const bool turned : { false, true }) {
        const double turn = _offset + _centre - (turned ? -drift : drift) * _carrier;
        for (Ticks i = 0; i < _step; i++)
            path.phasors[turned].emplace_back(std::polar(1.0, turn * double(i)));
    }
    _paths.push_back(std::move(path));
}

Air::Position Air::position(const Path& path, Ticks time) const
{
    double moved = path.drift * double(time), range = path.range;
    bool turned = false;
    if (!_travel) {
        // The echo turns round at the antennas and at the farthest range.
        const double unfolded = std::remainder(path.range + moved, 2 * _farthest);
        turned = unfolded < 0;
        range = std::abs(unfolded);
        moved = range - path.range;
    } else if (*_travel > 0) {
        range = std::max(0.0, range + std::fmod(moved, *_travel));
    }
    return { _delay + range + _clock_error * double(time),
             _offset * double(time) - _carrier * moved,
             turned };
}

void Air::add(Signal& signal, Ticks start, Sample* samples, Ticks count) const
{
    for (Ticks done = 0; done < count;) {
        const Ticks time = start + done;
        const Ticks part = std::min(count - done, _step - (time & (_step - 1)));
        for (const auto& path : _paths)
            add_step(path, signal, time, samples + done, part);
        done += part;
    }
}

void Air::add_step(
    const Path& path, Signal& signal, Ticks start, Sample* samples, Ticks count) const
{
    const Ticks into_step = start & (_step - 1);
    const Position at = position(path, start - into_step);
    const auto whole = Ticks(std::floor(at.delay));
    const double fraction = at.delay - double(whole);

    // Floats, as an array of complex numbers would be set to zero at each call.
    alignas(64) float buffers[2][2 * (longest_step + DelayFilter::length + DelayFilter::overrun)];
    auto *sent = reinterpret_cast<Sample*>(buffers[0]),
         *echo = reinterpret_cast<Sample*>(buffers[1]);
    if (fraction < 1e-9 && _cutoff == 1) {
        if (!signal.get(start - whole, echo, count))
            return;
    } else {
        const Ticks needed = count + DelayFilter::length - 1;
        if (!signal.get(start - whole - DelayFilter::half, sent, needed))
            return;
        std::fill_n(sent + needed, DelayFilter::overrun, Sample());
        if (!_centring.empty())
            vectorised([=, phasors = _centring.data() + into_step] {
                for (Ticks i = 0; i < needed; i++)
                    store(sent, i, mul(load(sent, i), load(phasors, i)));
            });
        DelayFilter(fraction, _cutoff).apply(sent, echo, count);
    }

    // This phase and the path's phasors also undo the centring.
    const Sample gain(std::polar(path.gain, at.phase + _centre * (DelayFilter::half - fraction)));
    vectorised([=, phasors = path.phasors[at.turned].data() + into_step] {
        for (Ticks i = 0; i < count; i++)
            store(samples, i, load(samples, i) + mul(load(echo, i), mul(gain, load(phasors, i))));
    });
}

} // namespace friqir::radio
