// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/lanes.h"
#include <gnuradio/friqir/ofdm/ofdm.h>

namespace gr::friqir {
namespace {

float unitary(size_t size) { return static_cast<float>(1 / std::sqrt(static_cast<double>(size))); }

void swap_halves(const cfloat* in, size_t size, cfloat* out)
{
    std::rotate_copy(in, in + size / 2, in + size, out);
}

} // namespace

ofdm::ofdm(size_t subcarriers, size_t cp_len)
    : d_subcarriers(subcarriers),
      d_cp_len(cp_len),
      d_forward(subcarriers, fft::direction::forward, unitary(subcarriers)),
      d_backward(subcarriers, fft::direction::backward, unitary(subcarriers))
{
    if (subcarriers % 2 != 0 || cp_len > size_t{ 1 } << 26)
        throw std::invalid_argument("subcarriers must be even, and cp_len at most 2^26");
}

void ofdm::modulate(const cfloat* grid, size_t symbols, cfloat* samples) const
{
    const size_t room = lanes::whole_packs(d_subcarriers), partial = d_cp_len % d_subcarriers;
    cfloat *spectrum = thread_scratch<ofdm>(2 * room), *body = spectrum + room;
    for (size_t m = 0; m < symbols; m++, samples += symbol_len()) {
        swap_halves(grid + m * d_subcarriers, d_subcarriers, spectrum);
        d_backward(spectrum, body);
        // A prefix longer than the symbol repeats it more than once.
        std::copy_n(body + d_subcarriers - partial, partial, samples);
        for (size_t start = partial; start < symbol_len(); start += d_subcarriers)
            std::copy_n(body, d_subcarriers, samples + start);
    }
}

void ofdm::demodulate(const cfloat* samples, size_t symbols, cfloat* grid) const
{
    cfloat* spectrum = thread_scratch<ofdm>(d_subcarriers);
    for (size_t m = 0; m < symbols; m++) {
        d_forward(samples + m * symbol_len() + d_cp_len, spectrum);
        swap_halves(spectrum, d_subcarriers, grid + m * d_subcarriers);
    }
}

} // namespace gr::friqir
