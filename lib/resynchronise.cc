// SPDX-License-Identifier: GPL-3.0-or-later
#include "dispatch.h"
#include <gnuradio/friqir/resynchronise.h>

#include <algorithm>

namespace gr::friqir {
namespace {

constexpr size_t strip = 32;

//! Room for complex numbers, with their parts apart.
struct split_array {
    explicit split_array(size_t count, float real = 0) : re(count, real), im(count) {}
    planes parts() { return { re.data(), im.data() }; }

    aligned_vector<float> re, im;
};

//! Multiplies cell i by gain exp(2 pi j (first + i step)), with a few sines for the whole row.
void apply_slope(
    planes in, size_t count, double gain, double first, double step, cfloat* __restrict out)
{
    float within_re[strip], within_im[strip];
    const cdouble per_cell = phasor(step);
    cdouble per_strip = 1, start = gain * phasor(first);
    for (size_t n = 0; n < strip; n++, per_strip *= per_cell) {
        within_re[n] = static_cast<float>(per_strip.real());
        within_im[n] = static_cast<float>(per_strip.imag());
    }
    const auto turn = [&](size_t done, size_t length) {
        const cfloat base(start);
        const planes cells = in + done;
#pragma GCC unroll 1
        for (size_t n = 0; n < length; n++)
            store(out + done,
                  n,
                  mul({ cells.re[n], cells.im[n] }, mul(base, { within_re[n], within_im[n] })));
    };
    size_t done = 0;
    for (; done + strip <= count; done += strip, start *= per_strip)
        turn(done, strip);
    turn(done, count - done);
}

//! Samples less their image, turned. `in` starts half a filter early.
void cancel_and_turn(
    planes in, const std::vector<cfloat>& image, planes turns, size_t count, planes out)
{
    // A loop over the samples for every few taps: its sums stay in registers on every path.
    const float *i = in.re + image.size() / 2, *q = in.im + image.size() / 2;
    const auto pass = [&](size_t tap, auto taps, auto finish) {
        cfloat g[taps() + 1];
        for (size_t t = 0; t != taps(); t++)
            g[t] = image[image.size() - 1 - tap - t];
        const planes from = in + tap;
#pragma GCC ivdep
        for (size_t n = 0; n < count; n++) {
            float re = i[n], im = q[n];
#pragma GCC unroll 4
            for (size_t t = 0; t != taps(); t++) {
                re = re - g[t].real() * from.re[n + t] - g[t].imag() * from.im[n + t];
                im = im - g[t].imag() * from.re[n + t] + g[t].real() * from.im[n + t];
            }
            const cfloat z = finish(cfloat(re, im), n);
            out.re[n] = z.real();
            out.im[n] = z.imag();
        }
        i = out.re;
        q = out.im;
    };
    const auto turn = [=](cfloat z, size_t n) { return mul(z, { turns.re[n], turns.im[n] }); };
    size_t tap = 0;
    for (; tap + 4 <= image.size(); tap += 4)
        pass(tap, std::integral_constant<size_t, 4>{}, [](cfloat z, size_t) { return z; });
    if (image.empty())
        pass(tap, std::integral_constant<size_t, 0>{}, turn);
    else if (image.size() - tap == 1)
        pass(tap, std::integral_constant<size_t, 1>{}, turn);
    else
        pass(tap, std::integral_constant<size_t, 3>{}, turn);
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
    const size_t width = modem.subcarriers(), reach = off.image.size() / 2;
    split_array in(width + 2 * reach), turns(width, 1), body(width), spectrum(width);
    // Half a turn more for each sample puts subcarrier -N/2 first.
    std::vector<cfloat> tone(width);
    apply_slope(turns.parts(), width, 1, 0, 0.5 - off.frequency, tone.data());
    split(tone.data(), width, turns.parts());

    for (size_t m = 0; m < symbols; m++, grid += width) {
        const auto window = static_cast<size_t>(windows[m]);
        const size_t before = std::min(reach, window);
        const size_t count = before + std::min(width + reach, length - window);
        if (count < width + 2 * reach)
            in = split_array(width + 2 * reach);
        vectorised([&] {
            const cfloat* from = samples + window - before;
            const planes to = in.parts() + (reach - before);
            const cfloat dc = off.dc;
            const float flip = conjugate ? -1 : 1;
#pragma GCC ivdep
            for (size_t n = 0; n < count; n++) {
                const cfloat x = load(from, n) - dc;
                to.re[n] = x.real();
                to.im[n] = x.imag() * flip;
            }
            cancel_and_turn(in.parts(), off.image, turns.parts(), width, body.parts());
        });
        modem.forward()(body.parts(), spectrum.parts());
        const double early = bodies[m] - static_cast<double>(window);
        const double first = -off.frequency * static_cast<double>(window) - early / 2;
        vectorised([&] {
            apply_slope(spectrum.parts(), width, modem.scale(), first, early / width, grid);
        });
    }
}

} // namespace gr::friqir
