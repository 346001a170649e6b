// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_row.h"
#include "row_equalizer.h"
#include <gnuradio/friqir/equalizer/steady_symbols.h>

#include <numeric>

namespace gr::friqir {
namespace {

//! Rows count from the first symbol after the preamble.
class by_segments : public steady_symbols
{
public:
    by_segments(const burst_layout& layout,
                const capture& burst,
                const channel_model& channel,
                const phase_rule& phase,
                const buffers& memory)
        : d_layout(layout),
          d_burst(burst),
          d_phase(phase),
          d_buffers(memory),
          d_rows(layout.data_symbols()),
          d_length(phase.track.size()),
          d_is_seen((d_rows + d_length - 1) / d_length),
          d_pilots(layout),
          d_equalizer(layout)
    {
        d_pilots.set_channel(channel);
        d_equalizer.set_channel(channel);
    }

    size_t size() const override { return d_layout.data_per_burst(); }
    size_t typical() const override { return d_length * d_layout.data_per_symbol(); }

    run from(size_t first) override
    {
        const size_t cells = d_layout.data_per_symbol(), row = first / cells, place = first % cells;
        if (row != d_row)
            estimate(row);
        return { d_equalizer.estimates() + place,
                 d_equalizer.variance(d_layout.preamble_symbols() + row) + place,
                 std::min(longest_run, cells - place) };
    }

    void see_all() override
    {
        for (size_t segment = 0; segment < d_is_seen.size(); segment++)
            if (!d_is_seen[segment])
                load(segment);
    }

private:
    //! The last segment reaches back into the one before, to be as long as the others.
    size_t start_of(size_t segment) const
    {
        return std::min(segment * d_length, d_rows - d_length);
    }

    void estimate(size_t row)
    {
        if (row / d_length != d_segment)
            load(row / d_length);
        const size_t within = row - start_of(d_segment), width = d_layout.subcarriers();
        const cfloat* cells = d_buffers.rows + within * width;
        const bool goes_on = row - 1 == d_row && within + 1 < d_length;
        d_equalizer.estimate(cells,
                             d_layout.preamble_symbols() + row,
                             d_buffers.rotations[row],
                             goes_on ? cells + width : nullptr);
        d_row = row;
    }

    void load(size_t segment)
    {
        d_segment = none;
        const size_t start = start_of(segment), own = segment * d_length;
        symbol_list symbols(d_length);
        std::iota(symbols.begin(), symbols.end(), d_layout.preamble_symbols() + start);
        cfloat* pilots = d_buffers.pilots + start * d_pilots.size;
        demodulate(d_burst, symbols, false, d_buffers.rows, d_layout.pilot_columns(), pilots);

        cdouble* matches = d_buffers.matches + start;
        vectorised([&] {
            for (size_t i = 0; i < d_length; i++) {
                d_pilots.expect(symbols[i]);
                matches[i] = d_pilots.against(pilots + i * d_pilots.size).sum();
            }
        });
        std::vector<cfloat> rotations(d_length);
        d_phase.track.follow(
            { matches, matches + d_length }, d_phase.variance, d_phase.steady, rotations.data());
        std::copy(rotations.begin() + (own - start), rotations.end(), d_buffers.rotations + own);
        d_is_seen[d_segment = segment] = true;
    }

    static constexpr size_t none = SIZE_MAX;

    const burst_layout& d_layout;
    const capture& d_burst;
    phase_rule d_phase;
    buffers d_buffers;
    size_t d_rows, d_length;
    std::vector<bool> d_is_seen;
    pilot_row d_pilots;
    row_equalizer d_equalizer;
    size_t d_segment = none, d_row = none; //!< those in the buffers and in the equaliser
};

} // namespace

std::unique_ptr<steady_symbols> steady_symbols::make(const burst_layout& layout,
                                                     const capture& burst,
                                                     const channel_model& channel,
                                                     const phase_rule& phase,
                                                     const buffers& memory)
{
    return std::make_unique<by_segments>(layout, burst, channel, phase, memory);
}

void pilot_errors(const burst_layout& layout,
                  const cfloat* pilots,
                  const channel_model& channel,
                  const cfloat* rotations,
                  const symbol_list& symbols,
                  cfloat* errors)
{
    pilot_row row(layout);
    row.set_channel(channel);
    std::vector<float> whitening;
    for (float precision : row.precision)
        whitening.push_back(std::sqrt(precision));
    vectorised([&, count = row.size, scale = whitening.data()] {
        for (size_t i = 0; i < symbols.size(); i++) {
            const size_t m = symbols[i], soon = symbols[std::min(i + 4, symbols.size() - 1)];
            lanes::fetch_all(pilots + (soon - layout.preamble_symbols()) * count, count);
            lanes::fetch_all(layout.pilots(soon), count);
            row.expect(m);
            const size_t n = m - layout.preamble_symbols();
            const cfloat rotation = rotations[n], *r = pilots + n * count, *y = row.expected.data();
#pragma GCC ivdep
            for (size_t p = 0; p < count; p++) {
                const cfloat error = mul(load(r, p), rotation) - load(y, p);
                store(errors, p, mul_conj(error, load(row.sent, p)) * scale[p]);
            }
            errors += count;
        }
    });
}

} // namespace gr::friqir
