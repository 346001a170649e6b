// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/lanes.h"
#include <gnuradio/friqir/sim/delay_filter.h>

namespace gr::friqir {

delay_filter::delay_filter(double fraction, double cutoff)
{
    constexpr double pi = two_pi / 2;
    const double first = pi * (fraction - half);
    auto sinc = std::polar(1.0, cutoff * first), window = std::polar(1.0, first / half);
    const auto sinc_step = std::polar(1.0, cutoff * pi), window_step = std::polar(1.0, pi / half);
    double sum = 0;
    for (int tap = 0; tap < length; tap++, sinc *= sinc_step, window *= window_step) {
        const double x = first + pi * tap;
        const double weight = std::abs(x) < 1e-6 ? cutoff : sinc.imag() / x;
        d_weights[tap] = float(weight * (1 + window.real()) / 2);
        sum += d_weights[tap];
    }
    if (cutoff < 1) // the window cuts a narrow filter's main lobe short
        for (auto& weight : d_weights)
            weight /= float(sum);
}

//! Unaligned loads would set the pace, so each is used for several registers of output.
void delay_filter::apply(const cfloat* in, cfloat* out, int64_t count) const
{
    with_width([=](auto register_size) {
        constexpr size_t floats = register_size, width = floats / 2;
        constexpr size_t outputs = 8, taps = length / width;
        static_assert(outputs * width <= overrun && length % width == 0);
        for (int64_t at = 0; at < count; at += outputs * width) {
            lanes::floats<floats> sums[outputs] = {};
#pragma GCC unroll 1
            for (size_t shift = 0; shift < width; shift++) {
                const auto* from = reinterpret_cast<const float*>(in + at + shift);
                lanes::unrolled<outputs + taps - 1>([&](auto input) {
                    const auto samples = lanes::read<floats>(from + input * floats);
                    lanes::unrolled<taps>([&](size_t tap) {
                        if (tap <= input && input < tap + outputs)
                            sums[input - tap] += d_weights[shift + tap * width] * samples;
                    });
                });
            }
            auto* to = reinterpret_cast<float*>(out + at);
            lanes::unrolled<outputs>(
                [&](auto i) { lanes::write<floats>(to + i * floats, sums[i]); });
        }
    });
}

void resample(
    const cfloat* in, size_t in_count, double first, double ratio, cfloat* out, size_t count)
{
    constexpr int64_t most_step = 64, padding = delay_filter::length + delay_filter::overrun;
    constexpr double most_jump = 1e-3; // samples of delay, from one step to the next
    const auto step = size_t(std::clamp<double>(most_jump / std::abs(ratio - 1), 1, most_step));
    cfloat near[most_step + padding], delayed[most_step + padding];
    for (size_t done = 0; done < count; done += step) {
        const double middle = (step - 1) / 2.0, position = first + ratio * (done + middle) - middle;
        const double whole = std::ceil(position);
        int64_t at = int64_t(whole) - delay_filter::half;
        for (size_t i = 0; i < step + delay_filter::length; i++, at++)
            near[i] = 0 <= at && at < int64_t(in_count) ? in[at] : 0;
        delay_filter(whole - position, 1).apply(near, delayed, step);
        std::copy_n(delayed, std::min(step, count - done), out + done);
    }
}

} // namespace gr::friqir
