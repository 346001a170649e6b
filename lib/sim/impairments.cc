// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/dispatch.h"
#include <gnuradio/friqir/sim/impairments.h>

namespace gr::friqir {

void unbalance(cfloat alpha, cfloat beta, cfloat dc, cfloat* samples, size_t count)
{
    if (alpha == 1.f && beta == 0.f && dc == 0.f)
        return;
    vectorised([=] {
        for (size_t i = 0; i < count; i++)
            store(samples, i, unbalanced(load(samples, i), alpha, beta) + dc);
    });
}

void compress(double saturation_db, cfloat* samples, size_t count)
{
    constexpr float most_am_pm = 0.15f;
    vectorised([=, drive = float(std::pow(10, -saturation_db / 10))] {
        for (size_t i = 0; i < count; i++) {
            const cfloat x = load(samples, i);
            const float u = drive * power(x);
            const float size = 1 / std::sqrt(std::sqrt(1 + u * u));
            const float phase = most_am_pm * u / (1 + u), square = phase * phase;
            store(samples,
                  i,
                  mul(x, { size * (1 - square / 2), size * phase * (1 - square * (1.f / 6)) }));
        }
    });
}

void quantize(int bits, cfloat* samples, size_t count)
{
    auto* parts = reinterpret_cast<float*>(samples);
    vectorised([=] {
        if (bits == 0) {
            for (size_t i = 0; i < 2 * count; i++)
                parts[i] = std::min(std::max(parts[i], -1.f), 1.f);
            return;
        }
        constexpr float no_fraction = 0x1.8p23f; // floats of this size are whole numbers
        const auto steps = float(1 << (bits - 1));
        for (size_t i = 0; i < 2 * count; i++) {
            const float code = std::min(std::max(-steps, parts[i] * steps), steps - 1);
            parts[i] = (code + no_fraction - no_fraction) * (1 / steps);
        }
    });
}

double receiver_noise_db(double noise_figure_db, double rate, double full_scale_dbm, int bits)
{
    constexpr double thermal_dbm_per_hz = -174;
    const double thermal = thermal_dbm_per_hz + 10 * std::log10(rate) + noise_figure_db;
    const double rounding = bits ? 10 * std::log10(std::pow(4, 1.0 - bits) / 6) : -HUGE_VAL;
    return std::max(thermal - full_scale_dbm, rounding);
}

double gain_mismatch_db(double uniform)
{
    const double share = 2 * uniform - 1;
    return share + std::copysign(0.5, share);
}

} // namespace gr::friqir
