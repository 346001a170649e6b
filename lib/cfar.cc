// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/friqir/cfar.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>

namespace gr::friqir {
namespace {

// Noise all but never gets this far over the threshold, so what is done about such peaks leaves the
// false-alarm rate alone.
constexpr double surely_an_echo = 4;
constexpr size_t most_sources = 256;

constexpr size_t tile_strides = 8;

// A row or column is a ridge if it is this far over the noise. It takes some independent cells to
// tell, and more for a column, which an object shares with three ghosts.
constexpr double ridge_over_noise = 2;
constexpr size_t least_in_row = 6, least_in_column = 24, most_in_line = 48;

size_t wrapped(size_t index, size_t cells) { return index < cells ? index : index - cells; }

void check(const point_response& axis)
{
    if (!axis.cells || !axis.stride || !(axis.envelope_step > 0) || axis.envelope.empty() ||
        axis.skew.size() < 2 || axis.gain.size() != axis.skew.size())
        throw std::invalid_argument("a point response is incomplete");
}

} // namespace

point_response::vertex point_response::interpolate(float previous, float own, float next) const
{
    const double before = std::sqrt(std::max(previous, 0.0f));
    const double after = std::sqrt(std::max(next, 0.0f));
    const double seen = std::abs(after - before) / (before + std::sqrt(own) + after);
    const size_t i = std::upper_bound(skew.begin() + 1, skew.end() - 1, seen) - skew.begin() - 1;
    const double rise = skew[i + 1] - skew[i];
    const double part = rise > 0 ? std::clamp((seen - skew[i]) / rise, 0.0, 1.0) : 0.0;
    return { std::copysign(0.5 * (i + part) / (skew.size() - 1), after - before),
             gain[i] + part * (gain[i + 1] - gain[i]) };
}

float point_response::leak(double from, double to) const
{
    const double apart = std::abs(to - from), distance = std::min(apart, std::abs(cells - apart));
    return envelope[std::min(static_cast<size_t>(distance / envelope_step), envelope.size() - 1)];
}

cfar::cfar(point_response down, point_response along, settings chosen)
    : d_rows(std::move(down)), d_columns(std::move(along)), d_settings(std::move(chosen))
{
    check(d_rows);
    check(d_columns);
    const auto& steps = d_settings.references;
    for (size_t i = 0; i < steps.size(); i++)
        if (steps[i] >= (i % 2 ? columns() : rows()))
            throw std::invalid_argument("a reference cell lies outside the map");
    if (steps.size() % 2 || d_settings.rank > steps.size() / 2)
        throw std::invalid_argument("the rank exceeds the reference cells");
    d_tile_rows = std::max<size_t>(rows() / (tile_strides * d_rows.stride), 1);
    d_tile_columns = std::max<size_t>(columns() / (tile_strides * d_columns.stride), 1);
    d_tiles.resize(d_tile_rows * d_tile_columns);
    d_line.resize(columns());
    d_flags.resize(columns());
    d_values.resize(steps.size() / 2);
}

bool cfar::detect(const float* map, std::vector<peak>& peaks)
{
    peaks.clear();
    if (!survey(map))
        return false;
    if (d_values.empty())
        return true;
    find_candidates(map);
    std::sort(d_candidates.begin(), d_candidates.end(), [](const auto& a, const auto& b) {
        return a.power > b.power;
    });
    d_sources.clear();
    d_covered.assign(rows() * columns(), 0);
    for (const candidate& cell : d_candidates) {
        if (!d_sources.empty() &&
            std::sqrt(cell.power) < d_sources.front().amplitude * d_settings.rounding)
            break;
        judge(map, cell, peaks);
    }
    std::stable_sort(
        peaks.begin(), peaks.end(), [](const auto& a, const auto& b) { return a.power > b.power; });
    return true;
}

void cfar::judge(const float* map, const candidate& cell, std::vector<peak>& peaks)
{
    const size_t height = rows(), width = columns(), row = cell.row, column = cell.column;
    const size_t count = gather_references(map, cell);
    const double noise = noise_if_under(count, cell.power / d_settings.threshold);
    if (std::isinf(noise))
        return;

    double own = std::sqrt(cell.power);
    if (!d_sources.empty())
        own -= d_sources.front().amplitude * d_settings.rounding;
    for (const source& other : d_sources)
        own -= other.amplitude * d_rows.leak(other.row, row) * d_columns.leak(other.column, column);
    const double bearable = own * own / d_settings.threshold;
    if (own <= 0 || noise >= bearable)
        return;

    const double ridge = std::max(bearable, ridge_over_noise * std::max<double>(noise, d_floor));
    if ((width >= least_in_row * d_columns.stride &&
         line_exceeds(map, row * width, 1, width, ridge)) ||
        (height >= least_in_column * d_rows.stride &&
         line_exceeds(map, column, width, height, ridge)))
        return;

    const auto at = [&](size_t y, size_t x) {
        return map[wrapped(y, height) * width + wrapped(x, width)];
    };
    const auto y =
        d_rows.interpolate(at(row + height - 1, column), cell.power, at(row + 1, column));
    const auto x =
        d_columns.interpolate(at(row, column + width - 1), cell.power, at(row, column + 1));
    const double amplitude = std::sqrt(cell.power) / (y.gain * x.gain);
    if (bearable > surely_an_echo * noise && d_sources.size() < most_sources) {
        d_sources.push_back({ row + y.offset, column + x.offset, amplitude });
        cover_main_lobe(cell);
    }
    const double rounding = d_sources.empty() ? 0 : d_sources[0].amplitude * d_settings.rounding;
    peaks.push_back({ row + y.offset,
                      column + x.offset,
                      amplitude * amplitude,
                      std::max(noise, rounding * rounding / d_settings.threshold) });
}

//! Puts the reference cells in d_values, without those in a main lobe if enough others remain.
size_t cfar::gather_references(const float* map, const candidate& cell)
{
    const size_t height = rows(), width = columns(), all = d_values.size();
    const uint32_t* steps = d_settings.references.data();
    size_t clear = 0, covered = all;
    for (size_t i = 0; i < all; i++) {
        const size_t index = wrapped(cell.row + steps[2 * i], height) * width +
                             wrapped(cell.column + steps[2 * i + 1], width);
        d_values[d_covered[index] ? --covered : clear++] = map[index];
    }
    return 4 * clear >= all ? clear : all;
}

//! The noise that the first of d_values show, or infinity if it reaches the limit.
double cfar::noise_if_under(size_t count, double limit)
{
    float* values = d_values.data();
    if (!d_settings.rank) {
        const double mean = std::accumulate(values, values + count, 0.0) / count;
        return mean < limit ? mean : INFINITY;
    }
    // Counting is quicker than selecting, and settles most cells.
    const size_t rank = std::max<size_t>(d_settings.rank * count / d_values.size(), 1);
    const float level = limit / d_settings.to_mean;
    uint32_t under = 0;
    for (size_t i = 0; i < count; i++)
        under += values[i] < level;
    if (under < rank)
        return INFINITY;
    std::nth_element(values, values + rank - 1, values + count);
    return values[rank - 1] * d_settings.to_mean;
}

//! Whether the mean of a row or a column is over a level, going by its lowest third.
bool cfar::line_exceeds(
    const float* map, size_t first, size_t step, size_t count, double level) const
{
    constexpr double tercile_of_noise = 0.4055;
    const float limit = level * tercile_of_noise;
    const size_t hop = (count / most_in_line) | 1; // odd, to miss the period of a comb of pilots
    size_t clear = 0, under = 0;
    for (size_t i = 0; i < count; i += hop) {
        const size_t index = first + i * step;
        clear += !d_covered[index];
        under += !d_covered[index] & (map[index] < limit);
    }
    return 3 * under < clear;
}

void cfar::cover_main_lobe(const candidate& cell)
{
    const size_t height = rows(), width = columns();
    const size_t up = std::min(d_rows.lobe, height / 2), left = std::min(d_columns.lobe, width / 2);
    const size_t top = wrapped(cell.row + height - up, height);
    const size_t first = wrapped(cell.column + width - left, width);
    const size_t length = std::min(2 * left + 1, width), head = std::min(length, width - first);
    for (size_t y = 0; y <= 2 * up; y++) {
        uint8_t* line = d_covered.data() + wrapped(top + y, height) * width;
        std::fill_n(line + first, head, 1);
        std::fill_n(line, length - head, 1);
    }
}

} // namespace gr::friqir
