// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"

#include "simd/dispatch.h"
#include <gnuradio/friqir/sim/impairments.h>
#include <gnuradio/friqir/sim/paper_imbalance.h>

#include <random>

namespace friqir::radio {
namespace {

using gr::friqir::compress, gr::friqir::quantize, gr::friqir::unbalance;
using gr::friqir::dc_removal_db, gr::friqir::gain_mismatch_db, gr::friqir::receiver_noise_db;
using gr::friqir::load, gr::friqir::mul, gr::friqir::store, gr::friqir::vectorised;
namespace paper = gr::friqir::paper_imbalance;

/// The random things of a front end, each with its own sequence.
enum Sequence { phase_noise, tune_phase, channel_phase, image_phase, dc_phase, channel_gain };

constexpr int noise_bits = 14;
constexpr double drive_per_gain = 0.25; // dB towards saturation, for each dB of Tx gain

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
    : _way(way),
      _mismatch(settings.mismatches[way]),
      _model(settings.model),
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

std::uint64_t FrontEnd::key_of(size_t channel, int sequence) const
{
    const std::uint64_t key = draw(_key, sequence);
    return _tuning.channels[channel].front_end ? hash(key) : key;
}

Sample FrontEnd::gain(size_t channel) const
{
    const auto& tuned = _tuning.channels[channel];
    const auto fixed_phase = [&](size_t front_end) {
        return random_phasor(0, draw(draw(_key, channel_phase), front_end));
    };
    const Sample tune = random_phasor(tuned.gain_db, draw(draw(_key, tune_phase), _tuning.tunes));
    if (tuned.front_end == 0)
        return tune * fixed_phase(0);
    if (_mismatch)
        return tune * fixed_phase(0) *
               Sample(std::polar(amplitude(_mismatch->gain_db), _mismatch->phase_deg * pi / 180));
    const double gain_db = _model.ideal ? 0 : gain_mismatch_db(uniform(draw(_key, channel_gain)));
    return tune * fixed_phase(1) * float(amplitude(gain_db));
}

std::pair<Sample, Sample> FrontEnd::imbalance(size_t channel) const
{
    const bool is_second = _tuning.channels[channel].front_end;
    const std::uint64_t key = key_of(channel, image_phase);
    std::complex<double> alpha = 1, beta;
    if (_figures.paper_imbalance) {
        alpha = _way == tx ? paper::tx_alpha : paper::rx_alpha;
        beta = _way == tx ? paper::tx_beta : paper::rx_beta;
    } else {
        const double first_db = _figures.image_db;
        beta =
            random_phasor(is_second ? _figures.second_image_db.value_or(first_db) : first_db, key);
    }
    if (is_second && (_figures.paper_imbalance || _model.ideal)) // whose phases are not random yet
        beta *= std::polar(1.0, 2 * pi * uniform(key));
    return { Sample(alpha), Sample(beta) };
}

Sample FrontEnd::dc(size_t channel) const
{
    return random_phasor(_figures.dc_db, key_of(channel, dc_phase));
}

void Transmitter::process(size_t channel, Ticks start, Sample* samples, Ticks count) const
{
    // With no bits there is no DAC before the mixer, and only the output clips.
    if (_figures.bits)
        quantize(_figures.bits, samples, count);
    const auto [alpha, beta] = imbalance(channel);
    unbalance(alpha, beta, dc(channel), samples, count);
    if (!_figures.bits)
        quantize(0, samples, count);
    const double drive_db = drive_per_gain * _tuning.channels[channel].gain_db;
    if (_model.saturation_db)
        compress(*_model.saturation_db - drive_db, samples, count);
    _phase_noise.apply(start, &samples, 1, count);
    scale(gain(channel), samples, count);
}

Receiver::BranchFilters Receiver::branch_filters(const Settings& settings)
{
    if (!settings.model.ways[rx].paper_imbalance)
        return std::nullopt;
    return gr::friqir::imbalance_filter({ paper::rx_i_taps.begin(), paper::rx_i_taps.end() },
                                        { paper::rx_q_taps.begin(), paper::rx_q_taps.end() });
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

    for (size_t channel = 0; channel < most_channels; channel++) {
        const double full_scale_dbm = _model.rx_full_scale_dbm - _tuning.channels[channel].gain_db;
        const double own_db = receiver_noise_db(
            _model.noise_figure_db(_tuning.freq), tuning.rate, full_scale_dbm, _figures.bits);
        _noise_rms[channel] = float(amplitude(settings.noise_db.value_or(own_db)));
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

void Receiver::process(
    size_t channel, BranchFilters& filters, Ticks start, Sample* samples, Ticks count) const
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

    const auto [alpha, beta] = imbalance(channel);
    const Sample offset = dc(channel) * (tuned.dc_removal ? 1 : float(amplitude(dc_removal_db)));
    if (filters)
        filters->process(samples, count, alpha, beta, samples);
    unbalance(filters ? 1 : alpha, filters ? 0 : beta, offset, samples, count);
    quantize(_figures.bits, samples, count);
}

} // namespace friqir::radio
