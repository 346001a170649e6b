// SPDX-License-Identifier: GPL-3.0-or-later
#include "dispatch.h"
#include <gnuradio/friqir/resynchronise.h>

#include <algorithm>

namespace gr::friqir {
namespace {

constexpr size_t strip = 32;

//! Multiplies cell i by gain exp(2 pi j (first + i step)), with a few sines for the whole row.
void apply_slope(
    const cfloat* in, size_t count, double gain, double first, double step, cfloat* out)
{
    cfloat within[strip];
    const cdouble per_cell = phasor(step);
    cdouble per_strip = 1, start = gain * phasor(first);
    for (cfloat& turn : within) {
        turn = cfloat(per_strip);
        per_strip *= per_cell;
    }
    for (size_t done = 0; done < count; done += strip, start *= per_strip) {
        const cfloat base(start);
        for (size_t i = 0; i < std::min(strip, count - done); i++)
            store(out, done + i, mul(load(in, done + i), mul(base, load(within, i))));
    }
}

//! Whole strips of samples less their image, turned. I and Q start half a filter early.
void cancel_and_turn(const float* in_i,
                     const float* in_q,
                     const std::vector<cfloat>& image,
                     const cfloat* turns,
                     size_t count,
                     cfloat* __restrict out)
{
    for (size_t done = 0; done < count; done += strip) {
        float re[strip], im[strip];
        std::copy_n(in_i + done + image.size() / 2, strip, re);
        std::copy_n(in_q + done + image.size() / 2, strip, im);
        for (size_t tap = 0; tap < image.size(); tap++) {
            const cfloat g = image[image.size() - 1 - tap];
            const float *i = in_i + done + tap, *q = in_q + done + tap;
#pragma GCC unroll 8
            for (size_t n = 0; n < strip; n++) {
                re[n] -= g.real() * i[n] + g.imag() * q[n];
                im[n] -= g.imag() * i[n] - g.real() * q[n];
            }
        }
        for (size_t n = 0; n < strip; n++)
            store(out, done + n, mul({ re[n], im[n] }, load(turns, done + n)));
    }
}

} // namespace

void demodulate_at(const ofdm& modem,
                   const cfloat* samples,
                   size_t length,
                   const int64_t* windows,
                   const double* bodies,
                   size_t symbols,
                   const offsets& off,
                   bool conjugate,
                   cfloat* grid)
{
    const size_t width = modem.subcarriers(), padded = (width + strip - 1) / strip * strip;
    const size_t reach = off.image.size() / 2;
    aligned_vector<cfloat> turns(padded, 1), body(padded), spectrum(width);
    aligned_vector<float> in_i(padded + 2 * reach), in_q(padded + 2 * reach);
    // Half a turn more for each sample puts subcarrier -N/2 first.
    apply_slope(turns.data(), width, 1, 0, 0.5 - off.frequency, turns.data());
    const double gain = 1 / std::sqrt(static_cast<double>(width));

    for (size_t m = 0; m < symbols; m++, grid += width) {
        const auto window = static_cast<size_t>(windows[m]);
        const size_t before = std::min(reach, window);
        const size_t count = before + std::min(width + reach, length - window);
        if (count < width + 2 * reach) {
            std::fill(in_i.begin(), in_i.end(), 0);
            std::fill(in_q.begin(), in_q.end(), 0);
        }
        vectorised([&, dc = off.dc, sign = conjugate ? -1.0f : 1.0f] {
            const cfloat* in = samples + window - before;
            float *i = &in_i[reach - before], *q = &in_q[reach - before];
            for (size_t n = 0; n < count; n++) {
                const cfloat x = load(in, n) - dc;
                i[n] = x.real();
                q[n] = x.imag() * sign;
            }
            cancel_and_turn(in_i.data(), in_q.data(), off.image, turns.data(), padded, body.data());
        });
        modem.forward()(body.data(), spectrum.data());
        const double early = bodies[m] - static_cast<double>(window);
        const double first = -off.frequency * static_cast<double>(window) - early / 2;
        vectorised([&] { apply_slope(spectrum.data(), width, gain, first, early / width, grid); });
    }
}

} // namespace gr::friqir
