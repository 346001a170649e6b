// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/planes.h"
#include <gnuradio/friqir/sim/echo.h>
#include <gnuradio/friqir/sim/phasor_ramp.h>

namespace gr::friqir {

void add_echo(const ofdm& modem,
              const cfloat* grid,
              size_t symbols,
              const echo& path,
              bool ici,
              cfloat* out,
              size_t receivers,
              size_t out_length)
{
    const size_t width = modem.subcarriers(), length = modem.symbol_len();
    const double whole_delay = std::ceil(path.delay), advance = whole_delay - path.delay;
    const double window_centre = modem.cp_len() + (width - 1) / 2.0;
    constexpr double least_change = 1e-8; // cycles in a symbol, which a float cannot show

    std::vector<cfloat> slope(width), rotation(length, 1), cells(width), samples(length);
    phasor_ramp(phasor(-advance / 2), advance / width, width, slope.data());
    double rotation_doppler = 0;

    out += static_cast<size_t>(whole_delay);
    for (size_t m = 0; m < symbols; m++, grid += width, out += length) {
        const double doppler = path.dopplers[m], steering = path.steerings[m];
        if (ici && std::abs(doppler - rotation_doppler) * length > least_change)
            phasor_ramp(1, rotation_doppler = doppler, length, rotation.data());

        const cfloat gain(path.gains[m] * phasor(doppler * (ici ? whole_delay : window_centre)));
        generate(cells.data(), width, [=, by = slope.data()](size_t c) {
            return mul(load(grid, c), mul(gain, load(by, c)));
        });
        modem.modulate(cells.data(), 1, samples.data());

        const auto shifted = [x = samples.data(), by = rotation.data()](size_t n) {
            return mul(load(x, n), load(by, n));
        };
        generate(out, length, [=](size_t n) { return load(out, n) + shifted(n); });
        for (size_t r = 1; r < receivers; r++) {
            cfloat* sum = out + r * out_length;
            generate(sum, length, [=, turn = cfloat(phasor(steering * r))](size_t n) {
                return load(sum, n) + mul(shifted(n), turn);
            });
        }
    }
}

} // namespace gr::friqir
