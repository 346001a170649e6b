// SPDX-License-Identifier: GPL-3.0-or-later
#include "air.h"

#include <gnuradio/friqir/sim/delay_filter.h>
#include <gnuradio/friqir/sim/phasor_ramp.h>

namespace friqir::radio {
namespace {

using gr::friqir::delay_filter, gr::friqir::load, gr::friqir::mul, gr::friqir::store,
    gr::friqir::vectorised;

constexpr Ticks shortest_step = 64, longest_step = 4096;
constexpr double most_jump = 1e-3;        // samples of delay, from one step to the next
constexpr double most_step_time = 250e-6; // for which a limb keeps its velocity
constexpr double farthest_m = 1e5;

} // namespace

Air::Air(const Settings& settings, const Tuning& tuning, const Source& source)
    : _delay(source.delay),
      _clock_error(source.clock_error),
      _carrier(2 * pi * source.freq / tuning.rate),
      _rate(tuning.rate),
      _per_metre(2 * tuning.rate / speed_of_light),
      _wavelength(speed_of_light / std::max(source.freq, 1.0)),
      _spacing(settings.spacing ? 2 * pi * *settings.spacing / _wavelength : pi),
      _step(longest_step),
      _scene(&settings.scene),
      _transmitter(source.position)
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

    _farthest = farthest_m * _per_metre;
    if (settings.travel)
        _travel = *settings.travel * _per_metre;

    double fastest = 0, farthest = 0;
    for (const auto& echo : settings.echoes) {
        const bool moves_on = !_travel && echo.velocity_mps != 0;
        if (moves_on)
            fastest = std::max(fastest, 2 * std::abs(echo.velocity_mps) / speed_of_light);
        const double range = echo.range_m * _per_metre + _travel.value_or(0);
        farthest = std::max(farthest, moves_on ? _farthest : range);
    }
    double most_step = longest_step;
    for (const auto& object : *_scene) {
        fastest = std::max(fastest, 2 * object.top_speed() / speed_of_light);
        farthest = std::max(farthest, _farthest);
        most_step = most_step_time * _rate;
    }
    most_step = std::min(most_step, most_jump / (fastest + std::abs(_clock_error)));
    while (_step > shortest_step && double(_step) > most_step)
        _step /= 2;
    _shortest = Ticks(_delay) - delay_filter::half;
    _longest = Ticks(_delay + farthest) + delay_filter::half + 1;

    if (!in_band())
        return;
    for (Ticks i = 0; _centre != 0 && i < _step + delay_filter::length; i++)
        _centring.emplace_back(std::polar(1.0, -_centre * double(i)));
    const double sine = _transmitter == 0.0 ? 0 : _transmitter.real() / std::abs(_transmitter);
    _paths.push_back({ 0, 0, amplitude(source.gain_db), sine });
    for (const auto& echo : settings.echoes)
        _paths.push_back({ echo.range_m * _per_metre,
                           2 * echo.velocity_mps / speed_of_light,
                           amplitude(echo.power_db),
                           std::sin(echo.angle_deg * pi / 180) });
}

Air::Step Air::step_of(const Path& path, Ticks time) const
{
    Step step{ path.range, path.drift, path.drift * double(time), path.gain, path.sine };
    if (!_travel) {
        // The echo turns round at the antennas and at the farthest range.
        const double unfolded = std::remainder(path.range + step.travelled, 2 * _farthest);
        step.drift = unfolded < 0 ? -path.drift : path.drift;
        step.range = std::abs(unfolded);
        step.travelled = step.range - path.range;
    } else if (*_travel > 0) {
        step.range = std::max(0.0, path.range + std::fmod(step.travelled, *_travel));
    }
    return step;
}

Air::Step Air::step_of(const gr::friqir::scene_object& object, size_t part, Ticks time) const
{
    const auto first = object.reflect(part, double(time) / _rate, _wavelength, _transmitter);
    const auto last = object.reflect(part, double(time + _step) / _rate, _wavelength, _transmitter);
    const double range = first.range * _per_metre;
    const double drift = (last.range - first.range) * _per_metre / double(_step);
    return { range, drift, range, first.gain, first.sine };
}

void Air::add(Signal& signal, Ticks start, const Antennas& heard, Ticks count) const
{
    if (!in_band())
        return;
    for (Ticks done = 0; done < count;) {
        const Ticks time = start + done, step_start = time & -_step;
        const Ticks length = std::min(count - done, step_start + _step - time);
        const Antennas rest = heard.from(done);
        for (const auto& path : _paths)
            add_step(step_of(path, step_start), signal, time, rest, length);
        for (const auto& object : *_scene)
            for (size_t part = 0; part < object.parts(); part++)
                if (const Step step = step_of(object, part, step_start); step.range <= _farthest)
                    add_step(step, signal, time, rest, length);
        done += length;
    }
}

void Air::add_step(
    const Step& step, Signal& signal, Ticks start, const Antennas& heard, Ticks count) const
{
    const Ticks into_step = start & (_step - 1);
    const auto step_start = double(start - into_step);
    const double delay = _delay + step.range + _clock_error * step_start;
    const auto whole = Ticks(std::floor(delay));
    const double fraction = delay - double(whole);
    // The transmitters stand as far apart as the receivers take up.
    const Sample tx_steering(std::polar(1.0, most_channels * _spacing * step.sine));

    // Floats, as an array of complex numbers would be set to zero at each call.
    alignas(64) float buffers[2][2 * (longest_step + delay_filter::length + delay_filter::overrun)];
    auto *sent = reinterpret_cast<Sample*>(buffers[0]),
         *echo = reinterpret_cast<Sample*>(buffers[1]);
    if (fraction < 1e-9 && _cutoff == 1) {
        if (!signal.get(start - whole, echo, count, tx_steering))
            return;
    } else {
        const Ticks needed = count + delay_filter::length - 1;
        if (!signal.get(start - whole - delay_filter::half, sent, needed, tx_steering))
            return;
        std::fill_n(sent + needed, delay_filter::overrun, Sample());
        if (!_centring.empty())
            vectorised([=, phasors = _centring.data() + into_step] {
                for (Ticks i = 0; i < needed; i++)
                    store(sent, i, mul(load(sent, i), load(phasors, i)));
            });
        delay_filter(fraction, _cutoff).apply(sent, echo, count);
    }

    // This phase and this turn also undo the centring.
    const double phase = _offset * step_start - _carrier * step.travelled +
                         _centre * (delay_filter::half - fraction);
    if (const double turn = _offset + _centre - step.drift * _carrier; turn != 0) {
        Sample* phasors = sent;
        gr::friqir::phasor_ramp(1, turn / (2 * pi), into_step + count, phasors);
        vectorised([=] {
            for (Ticks i = 0; i < count; i++)
                store(echo, i, mul(load(echo, i), load(phasors, into_step + i)));
        });
    }
    for (size_t i = 0; i < heard.count; i++) {
        const double steering = _spacing * step.sine * double(heard.places[i]);
        const Sample gain(step.gain * std::polar(1.0, phase + steering));
        add_scaled(echo, gain, heard.samples[i], count);
    }
}

} // namespace friqir::radio
