// SPDX-License-Identifier: GPL-3.0-or-later
// Prints an OFDM symbol that has only subcarrier 1, a sample to a line.
#include <gnuradio/friqir/ofdm/ofdm.h>

#include <iostream>
#include <vector>

int main()
{
    const gr::friqir::ofdm modem(12, 3); // a size that goes to FFTW
    std::vector<gr::friqir::cfloat> grid(modem.subcarriers()), samples(modem.symbol_len());
    grid[modem.subcarriers() / 2 + 1] = 1;
    modem.modulate(grid.data(), 1, samples.data());
    for (const auto sample : samples)
        std::cout << sample.real() << ' ' << sample.imag() << '\n';
}
