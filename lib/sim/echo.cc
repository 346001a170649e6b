// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/dispatch.h"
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

    ofdm::scratch room(modem);
    out += static_cast<size_t>(whole_delay);
    for (size_t m = 0; m < symbols; m++, grid += width, out += length) {
        const cfloat gain(path.gain * phasor(path.doppler * static_cast<double>(m * length)));
        vectorised([&] {
            for (size_t c = 0; c < width; c++)
                store(cells.data(), c, mul(load(grid, c), mul(gain, load(slope.data(), c))));
        });
        modem.modulate_symbol(cells.data(), samples.data(), room);
        vectorised([&] {
            for (size_t n = 0; n < length; n++)
                store(
                    out, n, load(out, n) + mul(load(samples.data(), n), load(rotation.data(), n)));
        });
    }
}

} // namespace gr::friqir
