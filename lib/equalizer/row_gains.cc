// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/friqir/equalizer/row_gains.h>

namespace gr::friqir {
namespace {

constexpr double harmless = 0.05; // of the noise

double ranked(doubles values, double share)
{
    const auto place = static_cast<ptrdiff_t>(share * static_cast<double>(values.size()));
    std::nth_element(values.begin(), values.begin() + place, values.end());
    return values[place];
}

double size_of(cdouble z) { return std::sqrt(std::norm(z)); }

} // namespace

row_gains::row_gains(std::vector<row_gain> rows, size_t cells)
    : d_rows(std::move(rows)), d_cells(static_cast<double>(cells))
{
    if (d_rows.empty() || cells < 2)
        throw std::invalid_argument("there must be a row, with two known cells");
    double total = 0;
    for (const row_gain& row : d_rows) {
        require_finite(row.weight);
        total += row.weight;
    }
    d_signal = std::max(total / (static_cast<double>(d_rows.size()) * d_cells), 1e-9);
    const double floor = negligible_error * d_signal;
    for (const row_gain& row : d_rows)
        d_levelled.push_back(
            std::max((row.error + 1e-9 * floor) / (std::norm(row.gain) + 1e-30), floor));
}

double row_gains::error_at(double share) const
{
    if (!(share >= 0 && share < 1))
        throw std::invalid_argument("a share lies from 0 to under 1");
    return ranked(d_levelled, share);
}

double row_gains::most_error(double usual) const
{
    return usual * (2 + 8 / std::sqrt(d_cells) + 16 / (d_cells * d_cells));
}

std::vector<float> row_gains::scales(double usual, double tolerance) const
{
    const double most = most_error(usual), share = std::max(4.5 / d_cells, harmless) / d_signal;
    std::vector<float> factors(d_rows.size());
    for (size_t r = 0; r < d_rows.size(); r++) {
        const double factor = 1 / (size_of(d_rows[r].gain) + 1e-15);
        const bool matters = std::norm(factor - 1) > share * d_levelled[r] + tolerance * tolerance;
        factors[r] = d_levelled[r] > most ? 0 : matters ? static_cast<float>(factor) : 1;
    }
    return factors;
}

double row_gains::median_error() const
{
    doubles errors;
    for (const row_gain& row : d_rows)
        errors.push_back(row.error);
    return std::max(ranked(std::move(errors), 0.5), negligible_error * d_signal);
}

cdoubles row_gains::trusted_gains() const
{
    const double most = 3 * median_error();
    cdoubles gains;
    for (const row_gain& row : d_rows)
        gains.push_back(row.gain * (most / std::max(row.error, most)));
    return gains;
}

bool row_gains::are_steady() const
{
    // Wilson and Hilferty's form of a gamma law's quantile, at 3 in a million, over its median.
    const double noise = median_error(), spread = 1 / (9 * (d_cells - 1));
    const double most = noise * std::pow(1 + 4.5 * std::sqrt(spread) / (1 - spread), 3);
    // A level's error, as a share of the noise. A pilot and its mirror may have the same error.
    const double by_chance = 1 / d_cells, count = static_cast<double>(d_rows.size());
    const double per_noise = d_signal / noise;
    double mean = 0, changes = 0;
    for (const row_gain& row : d_rows)
        mean += size_of(row.gain) / count;
    for (const row_gain& row : d_rows) {
        const double change = std::norm(size_of(row.gain) - mean) * per_noise;
        if (row.error > most || change > 20 * by_chance + 10 * harmless)
            return false;
        changes += change / count;
    }
    // The channel's own error at the pilots is in every row's level.
    return changes < by_chance * (1 + 3 / std::sqrt(count)) + harmless &&
           std::norm(mean - 1) * per_noise < 9 * by_chance + harmless;
}

} // namespace gr::friqir
