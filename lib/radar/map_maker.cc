// SPDX-License-Identifier: GPL-3.0-or-later
#include "map_maker.h"

namespace gr::friqir {
namespace {

//! From the end, as the start of a symbol is a prefix that nothing else reads.
bool is_silent(const cfloat* values, size_t count)
{
    while (count > 0 && values[count - 1] == cfloat())
        count--;
    return count == 0;
}

size_t symbol_length(const ofdm& modem, const range_doppler::job& in)
{
    return in.is_grid ? modem.subcarriers() : modem.symbol_len();
}

} // namespace

map_maker::map_maker(const ofdm& modem, const range_doppler::settings& chosen)
    : d_modem(modem),
      d_chosen(chosen),
      d_band(modem.subcarriers()),
      d_range(modem, chosen),
      d_doppler(chosen),
      d_rows(d_doppler.rows(), chosen.worked_cells())
{
}

range_doppler::verdict
map_maker::make(const range_doppler::job& in, const range_doppler::window& taper, team& threads)
{
    using verdict = range_doppler::verdict;
    using outcome = band_weights::outcome;
    if (d_symbol_taper.empty())
        d_symbol_taper = taper(d_chosen.symbols);

    // Taking the band to be the last burst's saves a pass over the sent grid. The guess stands only
    // if it treated every cell as the right band would, so no map depends on the bursts before.
    double weight = 0;
    bool is_filled = false;
    if (!d_range.met_faint_cell()) {
        weight = fill_rows(in, threads);
        is_filled =
            d_band.fit(d_range.sent_power(), taper) == outcome::same && !d_range.met_faint_cell();
    }
    if (!is_filled) {
        std::vector<float> power(d_modem.subcarriers());
        column_power(in.sent, d_chosen.symbols, power.size(), power.data());
        if (d_band.fit(power.data(), taper) == outcome::unusable)
            return verdict::bad_sent;
        weight = fill_rows(in, threads);
    }

    const double total = d_doppler.finish(d_rows, static_cast<float>(1 / weight), in.map, threads);
    if (!std::isfinite(total))
        return verdict::not_finite;
    const bool is_cut = d_chosen.kept_cells < d_chosen.range_cells;
    if (total == 0 &&
        (!is_cut || is_silent(in.received, d_chosen.symbols * symbol_length(d_modem, in))))
        return verdict::silent;
    return has_gap(in) ? verdict::gap : verdict::good;
}

double map_maker::fill_rows(const range_doppler::job& in, team& threads)
{
    const size_t height = d_chosen.velocity_cells, groups = d_doppler.groups();
    d_range.start(in, d_band, d_symbol_taper.data());
    const auto fill = [&](size_t m, size_t next, size_t member) {
        next = next < d_chosen.symbols ? next : m;
        const size_t row = d_doppler.row_of(m);
        if (m < d_chosen.symbols)
            d_range.fill(m, d_rows[row], next, d_rows[d_doppler.row_of(next)], member);
        else
            d_rows.clear(row);
    };
    if (groups == 1)
        threads.run_rows(
            height, d_chosen.range_cells, [&](size_t m, size_t member) { fill(m, m + 1, member); });
    else
        threads.run(groups, [&](size_t group, size_t member) {
            for (size_t m = group; m < height; m += groups)
                fill(m, m + groups < height ? m + groups : group + 1, member);
            d_doppler.transform_group(d_rows, group, member);
        });
    return d_range.finish();
}

bool map_maker::has_gap(const range_doppler::job& in) const
{
    // The first symbol is not asked, as a simulated echo from afar has yet to arrive in it.
    const size_t width = d_modem.subcarriers(), length = symbol_length(d_modem, in);
    for (size_t m = 1; m < d_chosen.symbols; m++)
        if (is_silent(in.received + m * length, length) && !is_silent(in.sent + m * width, width))
            return true;
    return false;
}

} // namespace gr::friqir
