// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"

#include "simd/dispatch.h"

#include <random>

namespace friqir::radio {
namespace {

using gr::friqir::load, gr::friqir::mul, gr::friqir::mul_conj, gr::friqir::power, gr::friqir::store,
    gr::friqir::vectorised;

/// The random things of a front end, each with its own sequence.
enum Sequence { phase_noise, tune_phase, channel_phase, image_phase, dc_phase };

constexpr int noise_bits = 14;
constexpr double thermal_dbm_per_hz = -174;
constexpr double dc_removal_db = 20;
constexpr double drive_per_gain = 0.25; // dB towards saturation, for each dB of Tx gain
constexpr float most_am_pm = 0.15f;     // radians

void scale(Sample gain, Sample* samples, Ticks count)
{
    if (gain == 1.f)
        return;
    vectorised([=] {
        for (Ticks i = 0; i < count; i++)
            store(samples, i, mul(load(samples, i), gain));
    });
}

} // namespace

FrontEnd::FrontEnd(const Settings& settings, const Tuning& tuning, int way)
    : _model(settings.model),
      _figures(_model.ways[way]),
      _tuning(tuning.ways[way]),
      _key(draw(settings.seed, way)),
      _phase_noise(_figures.phase_noise_deg(_tuning.freq),
                   _model.flicker_corner,
                   _model.loop_bandwidth,
                   tuning.rate,
                   draw(_key, phase_noise))
{
}

Sample FrontEnd::random_phasor(double db, std::uint64_t key) const
{
    if (db <= absent_db)
        return 0;
    return Sample(std::polar(amplitude(db), _model.ideal ? 0 : 2 * pi * uniform(key)));
}

Sample FrontEnd::gain(size_t channel) const
{
    const auto& tuned = _tuning.channels[channel];
    return random_phasor(tuned.gain_db, draw(draw(_key, tune_phase), _tuning.tunes)) *
           random_phasor(0, draw(draw(_key, channel_phase), tuned.front_end));
}

void FrontEnd::unbalance(Sample* samples, Ticks count, float dc_factor) const
{
    const Sample image = random_phasor(_figures.image_db, draw(_key, image_phase));
    const Sample dc = random_phasor(_figures.dc_db, draw(_key, dc_phase)) * dc_factor;
    if (image == 0.f && dc == 0.f)
        return;
    vectorised([=] {
        for (Ticks i = 0; i < count; i++)
            store(samples, i, load(samples, i) + mul_conj(image, load(samples, i)) + dc);
    });
}

void FrontEnd::convert(Sample* samples, Ticks count) const
{
    auto* parts = reinterpret_cast<float*>(samples);
    vectorised([=, bits = _figures.bits] {
        if (bits == 0) {
            for (Ticks i = 0; i < 2 * count; i++)
                parts[i] = std::min(std::max(parts[i], -1.f), 1.f);
            return;
        }
        constexpr float no_fraction = 0x1.8p23f; // floats of this size are whole numbers
        const auto steps = float(1 << (bits - 1));
        for (Ticks i = 0; i < 2 * count; i++) {
            const float code = std::min(std::max(-steps, parts[i] * steps), steps - 1);
            parts[i] = (code + no_fraction - no_fraction) * (1 / steps);
        }
    });
}

void Transmitter::process(size_t channel, Ticks start, Sample* samples, Ticks count) const
{
    // With no bits there is no DAC before the mixer, and only the output clips.
    if (_figures.bits)
        convert(samples, count);
    unbalance(samples, count, 1);
    if (!_figures.bits)
        convert(samples, count);
    if (_model.saturation_db)
        compress(_tuning.channels[channel].gain_db, samples, count);
    _phase_noise.apply(start, samples, count);
    scale(gain(channel), samples, count);
}

/// With u the power over that at saturation: Rapp's AM/AM (1 + u^2)^(-1/4), and Saleh's AM/PM,
/// which goes as u / (1 + u).
void Transmitter::compress(double gain_db, Sample* samples, Ticks count) const
{
    const auto drive = float(std::pow(10, (drive_per_gain * gain_db - *_model.saturation_db) / 10));
    vectorised([=] {
        for (Ticks i = 0; i < count; i++) {
            const Sample x = load(samples, i);
            const float u = drive * power(x);
            const float size = 1 / std::sqrt(std::sqrt(1 + u * u));
            const float phase = most_am_pm * u / (1 + u), square = phase * phase;
            store(samples,
                  i,
                  mul(x, { size * (1 - square / 2), size * phase * (1 - square * (1.f / 6)) }));
        }
    });
}

Receiver::Receiver(const Settings& settings, const Tuning& tuning)
    : FrontEnd(settings, tuning, rx), _noise(1 << noise_bits)
{
    std::mt19937_64 random(settings.seed);
    std::normal_distribution<float> normal(0, float(1 / std::sqrt(2)));
    for (size_t i = 0; i < _noise.size(); i += 2) {
        _noise[i] = { normal(random), normal(random) };
        _noise[i + 1] = -_noise[i]; // or the table's mean would be a DC offset
    }

    const double thermal_db = thermal_dbm_per_hz + 10 * std::log10(tuning.rate) +
                              _model.noise_figure_db(_tuning.freq) - _model.rx_full_scale_dbm;
    // At low gains an ADC's own noise remains. It is taken to equal that of the rounding.
    const double least = _figures.bits ? std::exp2(1 - _figures.bits) / std::sqrt(6) : 0;
    for (size_t channel = 0; channel < most_channels; channel++) {
        const double thermal = amplitude(thermal_db + _tuning.channels[channel].gain_db);
        _noise_rms[channel] =
            float(settings.noise_db ? amplitude(*settings.noise_db) : std::max(thermal, least));
    }
}

/// Looks noise up in the table, from the multiple of `per_hash` at or before `start`.
template <int per_hash>
void Receiver::draw_noise(std::uint64_t start, float* parts, Ticks count) const
{
    const std::uint64_t first = start / per_hash;
    for (Ticks at = 0; at < count + per_hash - 1; at += per_hash) {
        std::uint64_t bits = hash(first + std::uint64_t(at / per_hash));
        for (int i = 0; i < per_hash; i++, bits <<= noise_bits)
            std::memcpy(parts + 2 * (at + i), &_noise[bits >> (64 - noise_bits)], sizeof(Sample));
    }
}

void Receiver::process(size_t channel, Ticks start, Sample* samples, Ticks count) const
{
    const auto& tuned = _tuning.channels[channel];
    const std::uint64_t time = std::uint64_t(start) + (std::uint64_t(tuned.front_end) << 56);
    float drawn[2 * (most_samples + 8)];
    const auto* noise = reinterpret_cast<const Sample*>(drawn);
    // Hashes set the pace. The ideal radio spends one a sample, so that its seeds keep their noise.
    if (_model.ideal) {
        draw_noise<1>(time, drawn, count);
    } else {
        draw_noise<4>(time, drawn, count);
        noise += time % 4;
    }
    vectorised([=, factor = gain(channel), rms = _noise_rms[channel]] {
        for (Ticks i = 0; i < count; i++)
            store(samples, i, mul(load(samples, i), factor) + rms * load(noise, i));
    });

    unbalance(samples, count, tuned.dc_removal ? 1 : float(amplitude(dc_removal_db)));
    convert(samples, count);
}

} // namespace friqir::radio
