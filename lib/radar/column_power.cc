// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/dispatch.h"
#include <gnuradio/friqir/radar/range_doppler.h>

namespace gr::friqir {
namespace {

//! Adds the squares of `Rows` rows to `sums`. The parts stay apart, which saves shuffling them.
template <size_t Rows>
void add_squares(const float* rows, size_t length, float* __restrict sums)
{
    for (size_t i = 0; i < length; i++) {
        float sum = 0;
        for (size_t m = 0; m < Rows; m++)
            sum += rows[m * length + i] * rows[m * length + i];
        sums[i] += sum;
    }
}

} // namespace

void column_power(const cfloat* grid, size_t symbols, size_t width, float* mean)
{
    const size_t length = 2 * width;
    const auto* parts = reinterpret_cast<const float*>(grid);
    aligned_vector<float> squares(length);
    vectorised([=, sums = squares.data()] {
        size_t m = 0;
        for (; m + 4 <= symbols; m += 4)
            add_squares<4>(parts + m * length, length, sums);
        for (; m < symbols; m++)
            add_squares<1>(parts + m * length, length, sums);
        for (size_t c = 0; c < width; c++)
            mean[c] = (sums[2 * c] + sums[2 * c + 1]) / static_cast<float>(symbols);
    });
}

} // namespace gr::friqir
