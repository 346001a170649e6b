// SPDX-License-Identifier: GPL-3.0-or-later
#include "slope.h"
#include <gnuradio/friqir/resynchronise.h>

#include <algorithm>

namespace gr::friqir {
namespace {

using namespace lanes;

constexpr size_t per_line = 64 / sizeof(cfloat);

//! Room for complex numbers, with their parts apart.
struct split_array {
    explicit split_array(size_t count, float real = 0) : re(whole_packs(count), real), im(re.size())
    {
    }
    planes parts() { return { re.data(), im.data() }; }

    aligned_vector<float> re, im;
};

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

//! Sets the cache lines of W cells on their way.
template <size_t W>
void fetch_cells(const cfloat* cells)
{
    unrolled<(W + per_line - 1) / per_line>(
        [=](auto line) { fetch_soon(cells + line * per_line); });
}

//! The samples without DC, perhaps conjugated, through `finish(i, pack)`.
template <size_t W, typename Finish>
void take_in(const cfloat* from, size_t count, cfloat dc, float flip, planes to, Finish finish)
{
    const auto take = [=](size_t i, const pack<W>& x) {
        write(to, i, finish(i, pack<W>{ x.re - dc.real(), (x.im - dc.imag()) * flip }));
    };
    size_t i = 0;
    for (; i + W <= count; i += W)
        take(i, read<W>(from, i));
    if (i < count) {
        cfloat rest[W];
        std::fill(std::copy(from + i, from + count, rest), rest + W, dc);
        take(i, read<W>(rest, 0));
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
    const size_t width = modem.subcarriers(), reach = off.image.size() / 2;
    const size_t in_size = width + 2 * reach + widest;
    split_array in(in_size), tone(width, 1), body(width);
    // Half a turn more for each sample puts subcarrier -N/2 first.
    apply_slope(tone.parts(), width, 0, 0.5 - off.frequency);
    const float flip = conjugate ? -1 : 1;

    // Memory is slower than the arithmetic, so each pass fetches what a later one will need.
    for (size_t m = 0; m < symbols; m++, grid += width) {
        const auto window = static_cast<size_t>(windows[m]);
        const cfloat* next = samples + windows[std::min(m + 1, symbols - 1)];
        const size_t before = std::min(reach, window);
        const size_t count = before + std::min(width + reach, length - window);
        if (count < width + 2 * reach)
            in = split_array(in_size);
        with_width([&](auto floats_in_a_register) {
            constexpr size_t W = floats_in_a_register;
            const cfloat* from = samples + window - before;
            const planes turns = tone.parts();
            if (off.image.empty())
                return take_in<W>(from, count, off.dc, flip, body.parts(), [=](size_t i, auto x) {
                    fetch_cells<W>(grid + i);
                    return x.times(read<W>(turns, i));
                });
            const planes to = in.parts() + (reach - before);
            take_in<W>(from, count, off.dc, flip, to, [=](size_t i, auto x) {
                if (i < width)
                    fetch_cells<W>(grid + i);
                return x;
            });
            cancel_and_turn(in.parts(), off.image, turns, width, body.parts());
        });
        modem.forward()(body.parts(), body.parts());
        const double early = bodies[m] - static_cast<double>(window);
        const double first = -off.frequency * static_cast<double>(window) - early / 2;
        with_width([&](auto floats_in_a_register) {
            constexpr size_t W = floats_in_a_register;
            const planes cells = body.parts();
            along_slope<W>(width, modem.scale(), first, early / width, [=](size_t i, auto turn) {
                fetch_cells<W>(next + i);
                const pack<W> x = read<W>(cells, i).times(turn);
                if (i + W <= width)
                    return write(grid, i, x);
                cfloat rest[W];
                write(rest, 0, x);
                std::copy_n(rest, width - i, grid + i);
            });
        });
    }
}

} // namespace gr::friqir
