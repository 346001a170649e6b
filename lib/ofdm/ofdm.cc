// SPDX-License-Identifier: GPL-3.0-or-later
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

void ofdm::modulate_symbol(const cfloat* cells, cfloat* samples, scratch& room) const
{
    swap_halves(cells, d_subcarriers, room.in.data());
    d_backward(room.in.data(), room.out.data());

    // A prefix longer than the symbol repeats it more than once.
    const size_t partial = d_cp_len % d_subcarriers;
    std::copy_n(room.out.data() + d_subcarriers - partial, partial, samples);
    for (size_t start = partial; start < symbol_len(); start += d_subcarriers)
        std::copy_n(room.out.data(), d_subcarriers, samples + start);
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
    for (size_t m = 0; m < symbols; m++) {
        d_forward(samples + m * symbol_len() + d_cp_len, room.out.data());
        swap_halves(room.out.data(), d_subcarriers, grid + m * d_subcarriers);
    }
}

} // namespace gr::friqir
