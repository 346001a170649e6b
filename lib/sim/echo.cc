// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/planes.h"
#include <gnuradio/friqir/sim/echo.h>

namespace gr::friqir {

void add_echo(
    const ofdm& modem, const cfloat* grid, size_t symbols, const echo& path, bool ici, cfloat* out)
{
    const size_t width = modem.subcarriers(), length = modem.symbol_len();
    const double whole_delay = std::ceil(path.delay), advance = whole_delay - path.delay;

    std::vector<cfloat> slope(width), rotation(length), cells(width), samples(length);
    for (size_t c = 0; c < width; c++)
        slope[c] = cfloat(phasor(advance * (static_cast<double>(c) / width - 0.5)));
    const double window_centre = modem.cp_len() + (width - 1) / 2.0;
    for (size_t n = 0; n < length; n++)
        rotation[n] = cfloat(phasor(path.doppler * (ici ? whole_delay + n : window_centre)));

    out += static_cast<size_t>(whole_delay);
    for (size_t m = 0; m < symbols; m++, grid += width, out += length) {
        const cfloat gain(path.gain * phasor(path.doppler * static_cast<double>(m * length)));
        generate(cells.data(), width, [=, by = slope.data()](size_t c) {
            return mul(load(grid, c), mul(gain, load(by, c)));
        });
        modem.modulate(cells.data(), 1, samples.data());
        generate(out, length, [=, x = samples.data(), by = rotation.data()](size_t n) {
            return load(out, n) + mul(load(x, n), load(by, n));
        });
    }
}

} // namespace gr::friqir
