// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_row.h"
#include "row_equalizer.h"
#include <gnuradio/friqir/equalizer/steady_symbols.h>

namespace gr::friqir {
namespace {

//! Rows count from the first symbol after the preamble.
class by_segments : public steady_symbols
{
public:
    explicit by_segments(const inputs& given)
        : d_given(given),
          d_layout(given.layout),
          d_rows(d_layout.data_symbols()),
          d_length(given.track.size()),
          d_is_seen((d_rows + d_length - 1) / d_length),
          d_pilots(d_layout),
          d_equalizer(d_layout),
          d_received(d_rows * d_pilots.size),
          d_rotations(d_rows),
          d_fits(d_rows)
    {
        d_pilots.set_channel(given.channel);
        d_equalizer.set_channel(given.channel);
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

    std::pair<row_gains, std::vector<cfloat>> seen() override
    {
        see_all();
        return { { d_fits, d_pilots.size }, d_rotations };
    }

    std::vector<cfloat> pilot_errors(const symbol_list& symbols) override
    {
        const size_t first = d_layout.preamble_symbols(), count = d_pilots.size;
        check_symbols(symbols, first, d_layout.symbols());
        see_all();
        std::vector<cfloat> errors(symbols.size() * count);
        std::vector<float> whitening;
        for (float precision : d_pilots.precision)
            whitening.push_back(std::sqrt(precision));
        vectorised([&, count, out = errors.data(), scale = whitening.data()] {
            for (size_t i = 0; i < symbols.size(); i++) {
                const size_t m = symbols[i], soon = symbols[std::min(i + 4, symbols.size() - 1)];
                lanes::fetch_all(received(soon - first), count);
                lanes::fetch_all(d_layout.pilots(soon), count);
                d_pilots.expect(m);
                const row_gain& fit = d_fits[m - first];
                const double size = std::sqrt(std::norm(fit.gain) * fit.error);
                const cfloat gain(fit.gain), rotation(size > 0 ? std::conj(fit.gain) / size : 0);
                const cfloat* r = received(m - first);
                const cfloat *u = d_pilots.sent, *y = d_pilots.expected.data();
#pragma GCC ivdep
                for (size_t p = 0; p < count; p++) {
                    const cfloat error = mul(load(r, p) - mul(load(y, p), gain), rotation);
                    store(out + i * count, p, mul_conj(error, load(u, p)) * scale[p]);
                }
            }
        });
        return errors;
    }

private:
    cfloat* received(size_t row) { return d_received.data() + row * d_pilots.size; }

    void see_all()
    {
        for (size_t segment = 0; segment < d_is_seen.size(); segment++)
            if (!d_is_seen[segment])
                take_in(segment);
    }

    //! The last segment reaches back into the one before, to be as long as the others.
    size_t start_of(size_t segment) const
    {
        return std::min(segment * d_length, d_rows - d_length);
    }

    void estimate(size_t row)
    {
        if (row / d_length != d_segment)
            take_in(row / d_length);
        const size_t within = row - start_of(d_segment), width = d_layout.subcarriers();
        const cfloat* cells = d_given.grid + within * width;
        const bool goes_on = row - 1 == d_row && within + 1 < d_length;
        d_equalizer.estimate(cells,
                             d_layout.preamble_symbols() + row,
                             d_rotations[row],
                             goes_on ? cells + width : cells);
        d_row = row;
    }

    void take_in(size_t segment)
    {
        d_segment = none;
        const size_t start = start_of(segment), own = segment * d_length;
        symbol_list symbols(d_length);
        std::iota(symbols.begin(), symbols.end(), d_layout.preamble_symbols() + start);
        demodulate(
            d_given.burst, symbols, false, d_given.grid, d_layout.pilot_columns(), received(start));

        cdoubles matches(d_length);
        vectorised([&] {
            for (size_t i = 0; i < d_length; i++) {
                d_pilots.expect(symbols[i]);
                const row_gain fit = d_pilots.against(received(start + i)).gain();
                d_fits[start + i] = fit;
                matches[i] = fit.gain * fit.weight;
            }
        });
        std::vector<cfloat> rotations(d_length);
        d_given.track.follow(
            std::move(matches), d_given.variance, d_given.steady, rotations.data());
        std::copy(rotations.begin() + (own - start), rotations.end(), &d_rotations[own]);
        d_is_seen[d_segment = segment] = true;
    }

    static constexpr size_t none = SIZE_MAX;

    inputs d_given;
    const burst_layout& d_layout;
    size_t d_rows, d_length;
    std::vector<bool> d_is_seen;
    pilot_row d_pilots;
    row_equalizer d_equalizer;
    std::vector<cfloat> d_received, d_rotations;
    std::vector<row_gain> d_fits;
    size_t d_segment = none, d_row = none; //!< those in the grid and in the equaliser
};

} // namespace

std::unique_ptr<steady_symbols> steady_symbols::make(const inputs& given)
{
    return std::make_unique<by_segments>(given);
}

} // namespace gr::friqir
