// SPDX-License-Identifier: GPL-3.0-or-later
#include "dispatch.h"
#include <gnuradio/friqir/resynchronise.h>

#include <algorithm>

namespace gr::friqir {
namespace {

//! Multiplies cell i by exp(2 pi j (first + i step)), with a few sines for the whole row.
void apply_slope(cfloat* cells, size_t count, double first, double step)
{
    constexpr size_t strip = 32;
    cfloat within[strip];
    const cdouble per_cell = phasor(step);
    cdouble per_strip = 1, start = phasor(first);
    for (cfloat& turn : within) {
        turn = cfloat(per_strip);
        per_strip *= per_cell;
    }
    for (size_t done = 0; done < count; done += strip, start *= per_strip) {
        const cfloat base(start);
        for (size_t i = 0; i < std::min(strip, count - done); i++)
            store(cells, done + i, mul(load(cells, done + i), mul(base, load(within, i))));
    }
}

} // namespace

void demodulate_at(const ofdm& modem,
                   const cfloat* samples,
                   const int64_t* windows,
                   const double* bodies,
                   size_t symbols,
                   const offsets& off,
                   cfloat* grid)
{
    const size_t width = modem.subcarriers();
    std::vector<cfloat> turn(width), symbol(modem.symbol_len());
    for (size_t n = 0; n < width; n++)
        turn[n] = cfloat(phasor(-off.frequency * static_cast<double>(n)));

    ofdm::scratch room(modem);
    cfloat* body = symbol.data() + modem.cp_len();
    for (size_t m = 0; m < symbols; m++, grid += width) {
        vectorised([=, dc = off.dc, in = samples + windows[m], turns = turn.data()] {
            for (size_t n = 0; n < width; n++)
                store(body, n, mul(load(in, n) - dc, load(turns, n)));
        });
        modem.demodulate_symbol(symbol.data(), grid, room);
        const auto window = static_cast<double>(windows[m]);
        const double early = bodies[m] - window;
        vectorised(
            [&] { apply_slope(grid, width, -off.frequency * window - early / 2, early / width); });
    }
}

} // namespace gr::friqir
