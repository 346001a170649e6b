// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/dispatch.h"
#include <gnuradio/friqir/sim/phase_noise.h>
#include <gnuradio/friqir/sim/random.h>

namespace gr::friqir {
namespace {

constexpr double knot_rate = 80e3;

//! Noise of variance 1, from a hash that vectorises. It repeats after 2^32 samples.
inline float white(uint32_t x)
{
    x *= 0x9e3779b1;
    x = (x ^ x >> 16) * 0x7feb352d;
    x = (x ^ x >> 15) * 0x846ca68b;
    x ^= x >> 16;
    constexpr float root_six = 2.4494897f;
    return float(int(x & 0xffff) - int(x >> 16)) * (root_six / 65536);
}

} // namespace

phase_noise::phase_noise(
    double rms_deg, double flicker_corner, double loop_bandwidth, double rate, uint64_t key)
    : d_key(key),
      d_pole(std::exp(-two_pi * loop_bandwidth / rate)),
      d_memory(1),
      d_knot_bits(std::max(0, int(std::round(std::log2(rate / knot_rate)))))
{
    while (std::pow(d_pole, double(d_memory)) > 1e-3)
        d_memory *= 4;
    for (int octave = 0; octave < octaves; octave++)
        d_octave_keys[octave] = uint32_t(random::draw(key, octave) >> 32);

    // The integrals of the two terms of S(f), over S0.
    const double loop = two_pi / 4 * loop_bandwidth, octave = flicker_corner * std::log(2);
    const double s0 = std::pow(rms_deg * two_pi / 360, 2) / (loop + octaves * octave);
    d_white_rms = float(std::sqrt(s0 * loop * (1 - d_pole * d_pole)));
    d_octave_rms = std::sqrt(s0 * octave * 1.5); // interpolation leaves 2/3 of the knots' power
}

void phase_noise::apply(int64_t start,
                        cfloat* const* channels,
                        size_t channel_count,
                        int64_t count) const
{
    if (d_white_rms == 0)
        return;
    auto noise = loop_noise(start, count);
    float* phase = noise.get();
    add_flicker(start, phase, count);
    for (size_t channel = 0; channel < channel_count; channel++)
        vectorised([=, samples = channels[channel]] {
            for (int64_t i = 0; i < count; i++) {
                const float x = phase[i], square = x * x;
                const cfloat turn(1 - square * (1.f / 2 - square * (1.f / 24)),
                                  x * (1 - square * (1.f / 6 - square * (1.f / 120))));
                store(samples, i, mul(load(samples, i), turn));
            }
        });
}

//! White noise through 1 / (1 - a/z) = (1 + a/z) (1 + a^2/z^2) (1 + a^4/z^4) ...
//!
//! Unlike the recursion, the product vectorises and keeps no state. A pass takes two factors.
std::unique_ptr<float[]> phase_noise::loop_noise(int64_t start, int64_t count) const
{
    int64_t length = count + d_memory - 1;
    std::unique_ptr<float[]> noise(new float[length]), filtered(new float[length]);
    vectorised([=, out = noise.get(), rms = d_white_rms, first = start - d_memory + d_key] {
        for (int i = 0; i < int(length); i++)
            out[i] = rms * white(uint32_t(first) + uint32_t(i));
    });
    double weight = d_pole;
    for (int64_t lag = 1; lag < d_memory; lag *= 4, weight *= weight * weight * weight) {
        length -= 3 * lag;
        vectorised([=, a = float(weight), in = noise.get(), out = filtered.get()] {
            for (int64_t i = 0; i < length; i++)
                out[i] = in[i + 3 * lag] + a * (in[i + 2 * lag] + a * (in[i + lag] + a * in[i]));
        });
        noise.swap(filtered);
    }
    return noise;
}

void phase_noise::add_flicker(int64_t start, float* phase, int64_t count) const
{
    vectorised([=] {
        const int64_t spacing = int64_t(1) << d_knot_bits, end = start + count;
        float left = flicker_at(start >> d_knot_bits);
        for (int64_t time = start; time < end;) {
            const float right = flicker_at((time >> d_knot_bits) + 1);
            const float slope = (right - left) / float(spacing);
            const int64_t past = time & (spacing - 1), part = std::min(end - time, spacing - past);
            float* out = phase + (time - start);
            for (int i = 0; i < int(part); i++)
                out[i] += left + slope * float(int(past) + i);
            left = right;
            time += part;
        }
    });
}

//! A sum of random lines, each with half the knots of the last, has a 1/f spectrum.
float phase_noise::flicker_at(int64_t knot) const
{
    constexpr uint32_t unit = 1 << octaves;
    const auto time = uint32_t(knot);
    std::array<float, octaves> lines;
#pragma GCC unroll 1
    for (int octave = 0; octave < octaves; octave++) {
        const uint32_t index = d_octave_keys[octave] + (time >> octave);
        const float left = white(index), right = white(index + 1);
        const float fraction = float(int(time << (octaves - octave) & (unit - 1))) / unit;
        lines[octave] = left + (right - left) * fraction;
    }
    return float(d_octave_rms) * std::accumulate(lines.begin(), lines.end(), 0.f);
}

} // namespace gr::friqir
