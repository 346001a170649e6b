// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/friqir/radar/cfar.h>

namespace gr::friqir {
namespace {

// Noise all but never gets this many times the threshold's amplitude, so what is done about such
// peaks leaves the false-alarm rate alone.
constexpr double surely_an_echo = 2;
constexpr size_t most_sources = 256;

// It takes some independent cells to tell a ridge, and more in a column, which an object shares
// with three ghosts.
constexpr size_t least_in_row = 6, least_in_column = 24;

void check(const point_response& axis)
{
    if (!axis.kept || axis.kept > axis.cells || !axis.stride || !(axis.envelope_step > 0) ||
        axis.envelope.empty() || axis.skew.size() < 2 || axis.gain.size() != axis.skew.size() ||
        axis.edge_ratio.size() < 2 || axis.edge_gain.size() != axis.edge_ratio.size())
        throw std::invalid_argument("a point response is incomplete");
    if (std::max({ axis.cells, axis.stride, axis.lobe }) > size_t{ 1 } << 26)
        throw std::invalid_argument("a point response spans over 2^26 cells");
}

} // namespace

cfar::cfar(point_response down, point_response along, settings chosen)
    : d_rows(std::move(down)), d_columns(std::move(along)), d_settings(std::move(chosen))
{
    check(d_rows);
    check(d_columns);
    const auto& steps = d_settings.references;
    for (size_t i = 0; i < steps.size(); i++)
        if (steps[i] >= (i < steps.size() / 2 ? rows() : columns()))
            throw std::invalid_argument("a reference cell lies outside the map");
    if (steps.size() % 2 || d_settings.rank > steps.size() / 2)
        throw std::invalid_argument("the rank exceeds the reference cells");
    lay_tiles();
    d_values.resize(steps.size() / 2);
    d_indices.resize(d_values.size());
}

std::vector<cfar::peak> cfar::detect(const float* map)
{
    std::vector<peak> peaks;
    survey(map);
    if (d_values.empty())
        return peaks;
    find_candidates(map);
    std::sort(d_candidates.begin(), d_candidates.end(), [](const auto& a, const auto& b) {
        return a.power > b.power;
    });
    d_ridges.assign(rows(), 0);
    d_covered.resize(rows() * columns());
    for (const source& old : d_sources)
        mark_main_lobe(old.cell, false);
    d_sources.clear();
    for (const candidate& cell : d_candidates) {
        if (!d_sources.empty() &&
            std::sqrt(cell.power) < d_sources.front().amplitude * d_settings.rounding)
            break;
        judge(map, cell, peaks);
    }
    std::stable_sort(
        peaks.begin(), peaks.end(), [](const auto& a, const auto& b) { return a.power > b.power; });
    return peaks;
}

void cfar::judge(const float* map, const candidate& cell, std::vector<peak>& peaks)
{
    const size_t height = rows(), width = columns(), row = cell.row, column = cell.column;
    const auto leak_of = [&](const source& other) {
        return other.amplitude * d_rows.leak(other.row, row) * d_columns.leak(other.column, column);
    };
    // The cheapest tests come first. `own` is the amplitude that no stronger peak accounts for.
    const double rounding = d_sources.empty() ? 0 : d_sources[0].amplitude * d_settings.rounding;
    double own = std::sqrt(cell.power) - (d_sources.empty() ? 0 : rounding + leak_of(d_sources[0]));
    if (own <= d_ridges[row])
        return;
    const double noise = noise_around(map, cell, own * own / d_settings.threshold);
    const double least = std::max<double>(std::sqrt(noise * d_settings.threshold), d_ridges[row]);
    for (size_t i = 1; i < d_sources.size() && own > least; i++)
        own -= leak_of(d_sources[i]);
    if (own <= least)
        return;

    if (width >= least_in_row * d_columns.stride &&
        ridge_explains(map, { row * width, 1, width }, own, noise)) {
        d_ridges[row] = own;
        return;
    }
    if (height >= least_in_column * d_rows.stride &&
        ridge_explains(map, { column, width, height }, own, noise))
        return;

    const auto down = d_rows.neighbours(row), along = d_columns.neighbours(column);
    const auto y = d_rows.interpolate(
        map[down[0] * width + column], cell.power, map[down[2] * width + column]);
    const float left = map[row * width + along[0]], right = map[row * width + along[2]];
    const bool is_first = d_columns.is_cut() && column == 0;
    const auto x = is_first ? d_columns.interpolate_first(cell.power, right)
                            : d_columns.interpolate(left, cell.power, right);
    const double amplitude = std::sqrt(cell.power) / (y.gain * x.gain);
    if (own > surely_an_echo * std::sqrt(noise * d_settings.threshold) &&
        d_sources.size() < most_sources) {
        d_sources.push_back({ row + y.offset, column + x.offset, amplitude, cell });
        mark_main_lobe(cell, true);
    }
    if (is_first ? d_columns.is_flank(cell.power, right)
                 : d_columns.is_cut() && column + 1 == width)
        return;
    const double spurs = std::max(rounding, amplitude * d_settings.rounding);
    peaks.push_back({ row + y.offset,
                      column + x.offset,
                      amplitude * amplitude,
                      std::max(noise, spurs * spurs / d_settings.threshold) });
}

} // namespace gr::friqir
