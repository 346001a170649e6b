// SPDX-License-Identifier: GPL-3.0-or-later
#include "four_step.h"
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
            unrolled<decltype(taps)::value>([&](auto t) {
                re = re - g[t].real() * from.re[n + t] - g[t].imag() * from.im[n + t];
                im = im - g[t].imag() * from.re[n + t] + g[t].real() * from.im[n + t];
            });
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

//! Takes DC off W samples, and conjugates them if `flip` is -1.
template <size_t W>
pack<W> centred(const cfloat* samples, size_t i, cfloat dc, float flip)
{
    const pack<W> x = read<W>(samples, i);
    return { x.re - dc.real(), (x.im - dc.imag()) * flip };
}

//! One symbol after the other. Memory is slow, so each fetches what the next will read and write.
class demodulator
{
public:
    demodulator(const ofdm& modem, const offsets& off, bool conjugate)
        : d_modem(modem),
          d_off(off),
          d_flip(conjugate ? -1 : 1),
          d_width(modem.subcarriers()),
          d_reach(off.image.size() / 2),
          d_in(d_width + 2 * d_reach + widest),
          d_tone(d_width, 1),
          d_body(d_width),
          d_middle(2 * d_width),
          d_starts(starts_for(d_width))
    {
        // Half a turn more for each sample puts subcarrier -N/2 first.
        apply_slope(d_tone.parts(), d_width, 0, 0.5 - off.frequency);
    }

    struct symbol {
        const cfloat *samples, *next_samples;
        size_t before, after; //!< how many samples there are on either side of the window
        double first, step;   //!< of the slope over its cells
        cfloat *cells, *next_cells;
    };

    template <size_t W>
    void run(const symbol s)
    {
        const size_t width = d_width;
        const slope<W> turns(width, d_modem.scale(), s.first, s.step, d_starts.data());
        const planes tone = d_tone.parts(), body = d_body.parts();
        const four_step* transform = d_modem.forward().own(W);
        const auto put = [&turns, s](size_t k, const pack<W>& x) {
            fetch_cells<W>(s.next_cells + k);
            write(s.cells, k, x.times(turns[k]));
        };
        if (transform && d_off.image.empty()) {
            const auto get = [s, tone, dc = d_off.dc, flip = d_flip](size_t i) {
                fetch_cells<W>(s.next_samples + i);
                return centred<W>(s.samples, i, dc, flip).times(read<W>(tone, i));
            };
            return transform->run<W>(get, put, d_middle.data());
        }

        take_in<W>(s);
        cancel_and_turn(d_in.parts(), d_off.image, tone, width, body);
        const auto get = [s, body](size_t i) {
            fetch_cells<W>(s.next_samples + i);
            return read<W>(body, i);
        };
        if (transform)
            return transform->run<W>(get, put, d_middle.data());
        d_modem.forward()(body, body);
        size_t k = 0;
        for (; k + W <= width; k += W)
            put(k, get(k));
        if (k < width) {
            cfloat rest[W];
            write(rest, 0, read<W>(body, k).times(turns[k]));
            std::copy_n(rest, width - k, s.cells + k);
        }
    }

private:
    //! The window and the filter's reach on both sides, with zeros where there are no samples.
    template <size_t W>
    void take_in(const symbol& s)
    {
        const size_t before = std::min(d_reach, s.before);
        const size_t count = before + d_width + std::min(d_reach, s.after);
        if (count < d_width + 2 * d_reach)
            d_in = split_array(d_in.re.size());
        const cfloat *from = s.samples - before, dc = d_off.dc;
        const planes to = d_in.parts() + (d_reach - before);
        const float flip = d_flip;
        size_t i = 0;
        for (; i + W <= count; i += W)
            write(to, i, centred<W>(from, i, dc, flip));
        cfloat rest[W];
        std::fill(std::copy(from + i, from + count, rest), rest + W, dc);
        write(to, i, centred<W>(rest, 0, dc, flip));
    }

    const ofdm& d_modem;
    const offsets& d_off;
    float d_flip;
    size_t d_width, d_reach;
    split_array d_in, d_tone, d_body;
    aligned_vector<float> d_middle;
    std::vector<cfloat> d_starts;
};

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
    const size_t width = modem.subcarriers();
    demodulator each(modem, off, conjugate);
    for (size_t m = 0; m < symbols; m++) {
        const size_t window = windows[m], next = std::min(m + 1, symbols - 1);
        const double early = bodies[m] - static_cast<double>(window);
        const demodulator::symbol s = { samples + window,
                                        samples + windows[next],
                                        window,
                                        length - window - width,
                                        -off.frequency * static_cast<double>(window) - early / 2,
                                        early / width,
                                        grid + m * width,
                                        grid + next * width };
        with_width([&](auto lanes) { each.run<lanes>(s); });
    }
}

} // namespace gr::friqir
