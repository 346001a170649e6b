// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "settings.h"

#include <algorithm>
#include <complex>
#include <deque>
#include <fstream>
#include <random>
#include <stdexcept>

namespace friqir::radio {

using Sample = std::complex<float>;

constexpr double pi = 3.14159265358979323846, speed_of_light = 299792458.0;
constexpr int half_filter = 12, noise_bits = 14;
constexpr Ticks standstill = 4096; // samples for which an echo keeps its range

inline double amplitude(double db) { return std::pow(10, db / 20); }

/// x + image conj(x), and then the converter's limits.
inline Sample front_end(Sample x, float image)
{
    return { std::clamp(x.real() * (1 + image), -1.f, 1.f),
             std::clamp(x.imag() * (1 - image), -1.f, 1.f) };
}

/// Noise is looked up by a hash of its time, so it does not depend on how the reads are cut.
inline size_t noise_index(Ticks time)
{
    auto x = std::uint64_t(time) * 0x9e3779b97f4a7c15;
    for (int round = 0; round < 2; round++)
        x = (x ^ x >> 32) * 0xd6e8feb86659fd93;
    return x >> (64 - noise_bits);
}

struct Filter {
    Ticks lag; ///< of the first tap
    std::vector<float> taps;
};

/// A sinc under a Hann window.
inline Filter delay_filter(double delay, double gain)
{
    const double fraction = delay - std::floor(delay);
    if (fraction < 1e-9)
        return { Ticks(delay), { float(gain) } };
    Filter filter{ Ticks(delay) - (half_filter - 1), {} };
    for (int tap = 1 - half_filter; tap <= half_filter; tap++) {
        const double x = pi * (tap - fraction), window = (1 + std::cos(x / half_filter)) / 2;
        filter.taps.push_back(float(gain * window * std::sin(x) / x));
    }
    return filter;
}

/// All that lies between the converters: imbalance, cross-talk, echoes, noise and clipping.
class Air
{
public:
    explicit Air(const Settings& settings) : _settings(settings), _noise(1 << noise_bits)
    {
        std::mt19937_64 random(settings.seed);
        std::normal_distribution<float> normal(0,
                                               float(amplitude(settings.noise_db) / std::sqrt(2)));
        for (size_t i = 0; i < _noise.size(); i += 2) {
            _noise[i] = { normal(random), normal(random) };
            _noise[i + 1] = -_noise[i]; // or the table's mean would be a DC offset
        }
        if (settings.play.empty())
            return;
        _file.open(settings.play, std::ios::binary);
        if (_file.peek() != std::ifstream::traits_type::eof())
            _file_length = Ticks(_file.seekg(0, std::ios::end).tellg()) / Ticks(sizeof(Sample));
        if (_file_length <= 0)
            throw std::invalid_argument("the virtual radio can read no samples from " +
                                        settings.play);
    }

    /// `offset` is the transmitter's frequency less the receiver's.
    void tune(double rate, double carrier, double offset)
    {
        const double per_metre = 2 * rate / speed_of_light;
        _travel = _settings.travel * per_metre;
        _paths = {
            { _settings.delay, amplitude(_settings.crosstalk_db), 2 * pi * offset / rate, 0 }
        };
        double farthest = _settings.delay;
        for (const auto& echo : _settings.echoes) {
            const double drift = 2 * echo.velocity_mps / speed_of_light;
            _paths.push_back({ _settings.delay + echo.range_m * per_metre,
                               amplitude(echo.power_db),
                               2 * pi * (offset - drift * carrier) / rate,
                               drift });
            farthest = std::max(farthest, _paths.back().delay + _travel);
        }
        _shortest = Ticks(_settings.delay) - half_filter;
        _longest = Ticks(farthest) + half_filter + 1;
    }

    /// Queues samples. They must not start before the end of those already queued.
    void transmit(Ticks start, const Sample* samples, Ticks count)
    {
        const auto image = float(amplitude(_settings.tx_image_db));
        _chunks.push_back({ start, { samples, samples + count } });
        for (auto& sample : _chunks.back().samples)
            sample = front_end(sample, image);
    }

    void receive(Ticks start, Sample* samples, Ticks count)
    {
        for (Ticks i = 0; i < count; i++)
            samples[i] = _noise[noise_index(start + i)];

        for (Ticks done = 0; done < count;) {
            const Ticks time = start + done, to_next_step = standstill - (time & (standstill - 1));
            const Ticks part = _travel > 0 ? std::min(count - done, to_next_step) : count;
            for (const auto& path : _paths)
                add_echo(path, time, samples + done, part);
            done += part;
        }

        const auto image = float(amplitude(_settings.rx_image_db));
        for (Ticks i = 0; i < count; i++)
            samples[i] = front_end(samples[i], image);
    }

    /// Frees what can no longer be heard from this time on.
    void forget_before(Ticks time)
    {
        while (!_chunks.empty() && _chunks.front().end() + _longest < time)
            _chunks.pop_front();
    }

    /// How many samples are queued for this time or later.
    Ticks queued_from(Ticks time) const
    {
        Ticks count = 0;
        for (auto chunk = _chunks.rbegin(); chunk != _chunks.rend() && chunk->end() > time; ++chunk)
            count += chunk->end() - std::max(time, chunk->start);
        return count;
    }

    /// Reception before this time depends on nothing sent from `sent_until` on.
    Ticks settled_until(Ticks sent_until) const { return sent_until + _shortest; }

private:
    struct Chunk {
        Ticks start;
        std::vector<Sample> samples;
        Ticks end() const { return start + Ticks(samples.size()); }
    };
    struct Path {
        double delay, gain;
        double turn;  ///< radians a sample
        double drift; ///< samples of delay a sample
    };

    void add_echo(const Path& path, Ticks start, Sample* samples, Ticks count)
    {
        const double elapsed = double(start & ~(standstill - 1));
        const double moved = _travel > 0 ? std::fmod(path.drift * elapsed, _travel) : 0;
        const Filter filter =
            delay_filter(std::max(path.delay + moved, _settings.delay), path.gain);
        const auto history = Ticks(filter.taps.size()) - 1;
        if (!gather(start - filter.lag - history, count + history))
            return;
        _echo.assign(count, {});
        auto* sum = reinterpret_cast<float*>(_echo.data());
        for (Ticks tap = 0; tap <= history; tap++) {
            const auto* sent = reinterpret_cast<const float*>(_sent.data() + history - tap);
            const float weight = filter.taps[tap];
            for (Ticks i = 0; i < 2 * count; i++)
                sum[i] += weight * sent[i];
        }
        auto phase = std::polar(1.0, path.turn * double(start));
        const auto step = std::polar(1.0, path.turn);
        for (Ticks i = 0; i < count; i++, phase *= step)
            samples[i] += _echo[i] * Sample(phase);
    }

    /// Puts what was on the air in `_sent`, and returns whether there was anything.
    bool gather(Ticks start, Ticks count)
    {
        _sent.assign(count, {});
        bool any = _file_length > 0;
        if (any)
            play(start, count);
        for (const auto& chunk : _chunks) {
            if (chunk.start >= start + count)
                break;
            const Ticks first = std::max(start, chunk.start),
                        end = std::min(start + count, chunk.end());
            for (Ticks time = first; time < end; time++)
                _sent[time - start] += chunk.samples[time - chunk.start];
            any |= first < end;
        }
        return any;
    }

    void play(Ticks start, Ticks count)
    {
        constexpr Ticks size = sizeof(Sample);
        for (Ticks done = std::max<Ticks>(-start, 0); done < count;) {
            const Ticks at = (start + done) % _file_length;
            const Ticks part = std::min(count - done, _file_length - at);
            _file.seekg(at * size).read(reinterpret_cast<char*>(_sent.data() + done), part * size);
            done += part;
        }
    }

    const Settings& _settings;
    std::deque<Chunk> _chunks;
    std::vector<Path> _paths;
    double _travel = 0; ///< in samples of delay
    Ticks _shortest = 0, _longest = 0;
    std::vector<Sample> _noise, _sent, _echo;
    std::ifstream _file;
    Ticks _file_length = 0;
};

} // namespace friqir::radio
