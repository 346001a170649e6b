// SPDX-License-Identifier: GPL-3.0-or-later
#include "map_maker.h"

#include <stdexcept>

namespace gr::friqir {
namespace {

const range_doppler::settings& checked(const range_doppler::settings& chosen, size_t width)
{
    if (chosen.velocity_cells < chosen.symbols || chosen.range_cells < width ||
        chosen.range_cells % 2 != 0)
        throw std::invalid_argument("a map is no smaller than its grid, and of even width");
    if (chosen.kept_cells == 0 || chosen.kept_cells > chosen.range_cells)
        throw std::invalid_argument("a map keeps from one of its range cells to all");
    if (chosen.symbols == 0 || chosen.threads == 0)
        throw std::invalid_argument("a map needs a symbol and a thread");
    if (chosen.velocity_cells > (size_t{ 1 } << 26) / chosen.range_cells || chosen.threads > 1024)
        throw std::invalid_argument("a map has at most 2^26 cells and 1024 threads");
    return chosen;
}

} // namespace

struct range_doppler::state {
    team threads;
    std::vector<std::unique_ptr<map_maker>> makers; //!< one for each thread that has needed one
};

range_doppler::range_doppler(const ofdm& modem, const settings& chosen)
    : d_modem(modem),
      d_chosen(checked(chosen, modem.subcarriers())),
      d_state(new state{ team(chosen.threads), {} })
{
    d_state->makers.resize(chosen.threads);
    d_state->makers[0] = std::make_unique<map_maker>(d_modem, chosen);
}

range_doppler::~range_doppler() = default;

void range_doppler::build(std::vector<job>& jobs, const window& taper)
{
    const size_t whole = jobs.size() - jobs.size() % d_chosen.threads;
    if (whole > 0)
        d_state->threads.run(whole, [&](size_t i, size_t member) {
            std::unique_ptr<map_maker>& maker = d_state->makers[member];
            if (!maker) {
                settings own = d_chosen;
                own.threads = 1;
                maker = std::make_unique<map_maker>(d_modem, own);
            }
            team alone(1);
            jobs[i].outcome = maker->make(jobs[i], taper, alone);
        });
    for (size_t i = whole; i < jobs.size(); i++)
        jobs[i].outcome = d_state->makers[0]->make(jobs[i], taper, d_state->threads);
}

} // namespace gr::friqir
