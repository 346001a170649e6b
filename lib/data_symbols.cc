// SPDX-License-Identifier: GPL-3.0-or-later
#include "row_equalizer.h"

namespace gr::friqir {
namespace {

template <typename T>
void prefetch(const T* begin, const T* end)
{
    for (; begin < end; begin += 64 / sizeof(T))
        __builtin_prefetch(begin, 0, 2);
}

class paired_symbols : public data_symbols
{
public:
    paired_symbols(const burst_layout& layout,
                   const cfloat* grid,
                   const channel_model& channel,
                   const cfloat* turns)
        : d_layout(layout),
          d_grid(grid),
          d_turns(turns),
          d_equalizer(layout),
          d_estimates(layout.data_per_symbol()),
          d_variance(2 * d_estimates.size())
    {
        d_equalizer.set_channel(channel);
        for (size_t parity = 0; parity < 2; parity++)
            pick_data(layout, d_equalizer.variance(parity), variance_of(parity));
    }

    size_t size() const override { return d_layout.data_per_burst(); }

    run from(size_t first) override
    {
        const size_t cells = d_estimates.size(), width = d_layout.subcarriers();
        const size_t symbol = d_layout.preamble_symbols() + first / cells, place = first % cells;
        const size_t length = std::min(longest_run, cells - place);
        const cfloat* row = d_grid + symbol * width;
        if (symbol != d_symbol)
            vectorised([&] {
                d_equalizer.estimate(row, symbol, d_turns[symbol]);
                pick_data(d_layout, d_equalizer.estimates(), d_estimates.data());
            });
        // With each run its share of the next row, which arrives while the caller works.
        if (const cfloat* next = row + width; symbol + 1 < d_layout.symbols())
            prefetch(next + place * width / cells, next + (place + length) * width / cells);
        d_symbol = symbol;
        return { &d_estimates[place], variance_of(symbol) + place, length };
    }

private:
    float* variance_of(size_t symbol)
    {
        return d_variance.data() + symbol % 2 * d_estimates.size();
    }

    const burst_layout& d_layout;
    const cfloat *d_grid, *d_turns;
    row_equalizer d_equalizer;
    std::vector<cfloat> d_estimates;
    std::vector<float> d_variance;
    size_t d_symbol = SIZE_MAX;
};

} // namespace

data_symbols::run stored_symbols::from(size_t first)
{
    const size_t end = std::min(first + longest_run, size());
    const size_t next_end = std::min(end + longest_run, size());
    prefetch(d_all.estimates + end, d_all.estimates + next_end);
    prefetch(d_all.variance + end, d_all.variance + next_end);
    return { d_all.estimates + first, d_all.variance + first, end - first };
}

std::unique_ptr<data_symbols> equalize_pairs(const burst_layout& layout,
                                             const cfloat* grid,
                                             const channel_model& channel,
                                             const cfloat* turns)
{
    return std::make_unique<paired_symbols>(layout, grid, channel, turns);
}

} // namespace gr::friqir
