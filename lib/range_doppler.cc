// SPDX-License-Identifier: GPL-3.0-or-later
#include "doppler_pass.h"
#include "range_pass.h"

#include <stdexcept>

namespace gr::friqir {
namespace {

//! From the end, as the start of a symbol is a prefix that nothing else reads.
bool is_silent(const cfloat* values, size_t count)
{
    while (count > 0 && values[count - 1] == cfloat())
        count--;
    return count == 0;
}

const range_doppler::settings& checked(const range_doppler::settings& chosen, size_t width)
{
    if (chosen.velocity_cells < chosen.symbols || chosen.range_cells < width ||
        chosen.range_cells % 2 != 0)
        throw std::invalid_argument("a map is no smaller than its grid, and of even width");
    if (chosen.symbols == 0 || chosen.threads == 0)
        throw std::invalid_argument("a map needs a symbol and a thread");
    if (chosen.velocity_cells > (size_t{ 1 } << 26) / chosen.range_cells || chosen.threads > 1024)
        throw std::invalid_argument("a map has at most 2^26 cells and 1024 threads");
    return chosen;
}

} // namespace

struct range_doppler::state {
    band_weights band;
    range_pass range;
    doppler_pass doppler;
    matrix rows;
    std::vector<float> symbol_taper;
    team threads;

    //! All up to the Doppler pass's last step. Returns the sum of the cells' weights.
    double fill_rows(const range_pass::burst& in, const settings& chosen)
    {
        const size_t height = chosen.velocity_cells, groups = doppler.groups();
        range.start(in, band, symbol_taper.data());
        if (groups == 1)
            threads.run_rows(height, chosen.range_cells, [&](size_t m, size_t member) {
                range.fill(rows, m, m + 1, member);
            });
        else
            threads.run(groups, [&](size_t group, size_t member) {
                for (size_t m = group; m < height; m += groups)
                    range.fill(rows, m, m + groups < height ? m + groups : group + 1, member);
                doppler.transform_group(rows, group, member);
            });
        return range.finish();
    }
};

range_doppler::range_doppler(const ofdm& modem, const settings& chosen)
    : d_modem(modem),
      d_chosen(checked(chosen, modem.subcarriers())),
      d_state(new state{ band_weights(modem.subcarriers()),
                         { modem, chosen },
                         doppler_pass(chosen),
                         { chosen.velocity_cells, chosen.range_cells },
                         {},
                         team(chosen.threads) })
{
}

range_doppler::~range_doppler() = default;

range_doppler::verdict range_doppler::build(
    const cfloat* received, bool is_grid, const cfloat* sent, const window& taper, float* map)
{
    auto& [band, range, doppler, rows, symbol_taper, threads] = *d_state;
    if (symbol_taper.empty())
        symbol_taper = taper(d_chosen.symbols);

    // Taking the band to be the last burst's saves a pass over the sent grid. The guess stands only
    // if it treated every cell as the right band would, so no map depends on the bursts before.
    using outcome = band_weights::outcome;
    const range_pass::burst in = { received, sent, is_grid };
    double weight = 0;
    bool is_filled = false;
    if (!range.met_faint_cell()) {
        weight = d_state->fill_rows(in, d_chosen);
        is_filled = band.fit(range.sent_power(), taper) == outcome::same && !range.met_faint_cell();
    }
    if (!is_filled) {
        std::vector<float> power(d_modem.subcarriers());
        column_power(sent, d_chosen.symbols, power.size(), power.data());
        if (band.fit(power.data(), taper) == outcome::unusable)
            return verdict::bad_sent;
        weight = d_state->fill_rows(in, d_chosen);
    }

    const double total = doppler.finish(rows, static_cast<float>(1 / weight), map, threads);
    if (!std::isfinite(total))
        return verdict::not_finite;
    if (total == 0)
        return verdict::silent;

    // The first symbol is not asked, as a simulated echo from afar has yet to arrive in it.
    const size_t width = d_modem.subcarriers(), length = is_grid ? width : d_modem.symbol_len();
    for (size_t m = 1; m < d_chosen.symbols; m++)
        if (is_silent(received + m * length, length) && !is_silent(sent + m * width, width))
            return verdict::gap;
    return verdict::good;
}

} // namespace gr::friqir
