// SPDX-License-Identifier: GPL-3.0-or-later
#include "row_equalizer.h"

#include <algorithm>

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
        : d_layout(layout), d_grid(grid), d_turns(turns), d_equalizer(layout)
    {
        d_equalizer.set_channel(channel);
    }

    size_t size() const override { return d_layout.data_per_burst(); }

    run from(size_t first) override
    {
        const size_t cells = d_layout.data_per_symbol(), width = d_layout.subcarriers();
        const size_t symbol = d_layout.preamble_symbols() + first / cells, place = first % cells;
        const size_t length = std::min(longest_run, cells - place);
        const cfloat* row = d_grid + symbol * width;
        if (symbol != d_symbol) {
            const bool goes_on = symbol - 1 == d_symbol && symbol + 1 < d_layout.symbols();
            d_equalizer.estimate(row, symbol, d_turns[symbol], goes_on ? row + width : nullptr);
        }
        d_symbol = symbol;
        return { d_equalizer.estimates() + place, d_equalizer.variance(symbol) + place, length };
    }

private:
    const burst_layout& d_layout;
    const cfloat *d_grid, *d_turns;
    row_equalizer d_equalizer;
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
