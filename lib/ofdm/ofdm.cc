// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/friqir/ofdm/ofdm.h>

#include <algorithm>
#include <stdexcept>

namespace gr::friqir {
namespace {

float unitary(size_t size) { return static_cast<float>(1 / std::sqrt(static_cast<double>(size))); }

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

void ofdm::swap_halves(const cfloat* in, cfloat* out) const
{
    std::rotate_copy(in, in + d_subcarriers / 2, in + d_subcarriers, out);
}

void ofdm::modulate_symbol(const cfloat* cells, cfloat* samples, scratch& room) const
{
    swap_halves(cells, room.in.data());
    d_backward(room.in.data(), room.out.data());

    // A prefix longer than the symbol repeats it more than once.
    const size_t partial = d_cp_len % d_subcarriers;
    std::copy_n(room.out.data() + d_subcarriers - partial, partial, samples);
    for (size_t start = partial; start < symbol_len(); start += d_subcarriers)
        std::copy_n(room.out.data(), d_subcarriers, samples + start);
}

void ofdm::demodulate_symbol(const cfloat* samples, cfloat* cells, scratch& room) const
{
    d_forward(samples + d_cp_len, room.out.data());
    swap_halves(room.out.data(), cells);
}

void ofdm::modulate(const cfloat* grid, size_t symbols, cfloat* samples) const
{
    scratch room(*this);
    for (size_t m = 0; m < symbols; m++)
        modulate_symbol(grid + m * d_subcarriers, samples + m * symbol_len(), room);
}

void ofdm::demodulate(const cfloat* samples, size_t symbols, cfloat* grid) const
{
    scratch room(*this);
    for (size_t m = 0; m < symbols; m++)
        demodulate_symbol(samples + m * symbol_len(), grid + m * d_subcarriers, room);
}

} // namespace gr::friqir
