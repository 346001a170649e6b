// SPDX-License-Identifier: GPL-3.0-or-later
#include "band_weights.h"
#include "lanes.h"
#include <gnuradio/friqir/empty_cells.h>

#include <algorithm>
#include <cmath>

namespace gr::friqir {
namespace {

//! Adds the squares of `Rows` rows to `sums`. The parts stay apart, which saves shuffling them.
template <size_t Rows>
void add_squares(const float* rows, size_t length, float* __restrict sums)
{
    for (size_t i = 0; i < length; i++) {
        float sum = sums[i];
        for (size_t m = 0; m < Rows; m++)
            sum += rows[m * length + i] * rows[m * length + i];
        sums[i] = sum;
    }
}

} // namespace

band_weights::band_weights(size_t symbols, size_t width)
    : d_symbols(symbols),
      d_width(width),
      d_groups(std::clamp<size_t>(symbols / 32, 1, 32)),
      d_sums(2 * width * d_groups),
      d_taper(width + lanes::widest)
{
}

const float* band_weights::column_power(const cfloat* sent, team& threads)
{
    const size_t length = 2 * d_width, symbols = d_symbols, groups = d_groups;
    const auto* parts = reinterpret_cast<const float*>(sent);
    float* sums = d_sums.data();
    threads.run(groups, [=](size_t group, size_t) {
        vectorised([=] {
            float* own = sums + group * length;
            std::fill_n(own, length, 0.0f);
            size_t m = symbols * group / groups;
            const size_t end = symbols * (group + 1) / groups;
            for (; m + 4 <= end; m += 4)
                add_squares<4>(parts + m * length, length, own);
            for (; m < end; m++)
                add_squares<1>(parts + m * length, length, own);
        });
    });
    vectorised([=, power = d_taper.data()] {
        for (size_t group = 1; group < groups; group++)
            for (size_t i = 0; i < length; i++)
                sums[i] += sums[group * length + i];
        for (size_t c = 0; c < length / 2; c++)
            power[c] = (sums[2 * c] + sums[2 * c + 1]) / static_cast<float>(symbols);
    });
    return d_taper.data();
}

void column_power(const cfloat* grid, size_t symbols, size_t width, float* mean)
{
    team alone(1);
    std::copy_n(band_weights(symbols, width).column_power(grid, alone), width, mean);
}

bool band_weights::fit(const cfloat* sent, const range_doppler::window& window, team& threads)
{
    const float* power = column_power(sent, threads);
    const float strongest = *std::max_element(power, power + d_width);
    if (!std::all_of(power, power + d_width, [](float p) { return std::isfinite(p); }))
        return false;
    const auto occupied = [=](size_t c) { return power[c] > empty_subcarrier * strongest; };
    size_t first = 0, end = d_width;
    while (first < end && !occupied(first))
        first++;
    while (first < end && !occupied(end - 1))
        end--;
    if (first == end)
        return false;
    if (d_window.size() != end - first)
        d_window = window(end - first);

    const size_t dc = d_width / 2;
    d_missing_dc = first <= dc && dc < end && !occupied(dc) ? d_window[dc - first] : 0;
    d_empty_below = empty_cell * strongest;
    for (size_t c = 0; c < d_width; c++)
        d_taper[c] = occupied(c) ? d_window[c - first] : 0;
    return true;
}

} // namespace gr::friqir
