// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pilot_row.h"
#include <gnuradio/friqir/dsp/fft.h>

namespace gr::friqir {

/*!
 * Brings a channel that decisions have lost back to what the pilots show.
 *
 * The mean error e of the last rows' pilots gives the taps' LMMSE correction
 *
 *     D F' (F D F' + noise)^-1 e,
 *
 * where F leads from taps to pilots and D holds the power that each tap's error is expected to
 * have. Pilots so restore any channel with fewer strong taps than there are pilots.
 */
class pilot_anchor
{
public:
    pilot_anchor(const burst_layout& layout, const fft& to_taps, const fft& to_cells)
        : d_layout(layout),
          d_to_taps(to_taps),
          d_to_cells(to_cells),
          d_sums(layout.pilot_columns().size()),
          d_cells(layout.subcarriers()),
          d_taps(d_cells.size())
    {
    }

    //! A data symbol's cells, what was expected of them, and the level of their noise.
    void add(const cfloat* cells, const cfloat* expected, size_t symbol, double level)
    {
        const double weight = 1 / std::sqrt(level);
        d_weight = memory * d_weight + weight;
        d_by_chance *= memory * memory;
        for (size_t p = 0; p < d_sums.size(); p++) {
            const size_t c = d_layout.pilot_columns()[p];
            const cfloat error = mul_conj(cells[c] - expected[c], d_layout.pilots(symbol)[p]);
            d_sums[p] = memory * d_sums[p] + weight * cdouble(error);
            d_by_chance += weight * weight * power(error);
        }
    }

    //! What to add to the taps, whose powers have that profile. Null if chance explains the error.
    const cfloat* correction(const doubles& profile)
    {
        const double seen = dot(d_sums, d_sums), count = static_cast<double>(d_sums.size());
        if (!(seen > d_by_chance * (1.3 + 4 / std::sqrt(count))))
            return nullptr;
        const double total = std::accumulate(profile.begin(), profile.end(), 0.0);
        const double ridge = d_by_chance / (seen - d_by_chance) / 2;

        // Conjugate gradients, on errors of unit size.
        const double size = std::sqrt(seen);
        cdoubles rest = d_sums, solution(rest.size()), product(rest.size());
        for (cdouble& error : rest)
            error /= size;
        cdoubles direction = rest;
        for (double left = 1, step = 0; step < most_steps && left > 1e-3; step++) {
            d_to_cells(taps_for(direction, profile, 1 / total), d_cells.data());
            for (size_t p = 0; p < rest.size(); p++)
                product[p] = cdouble(d_cells[d_layout.pilot_columns()[p]]) + ridge * direction[p];
            const double length = left / dot(direction, product), before = left;
            for (size_t p = 0; p < rest.size(); p++) {
                solution[p] += length * direction[p];
                rest[p] -= length * product[p];
            }
            left = dot(rest, rest);
            for (size_t p = 0; p < rest.size(); p++)
                direction[p] = rest[p] + left / before * direction[p];
        }
        const cfloat* taps = taps_for(solution, profile, size / d_weight / total);
        std::fill(d_sums.begin(), d_sums.end(), 0);
        d_weight = d_by_chance = 0;
        return taps;
    }

private:
    static constexpr double memory = 0.85, most_steps = 8;

    static double dot(const cdoubles& a, const cdoubles& b)
    {
        double sum = 0;
        for (size_t p = 0; p < a.size(); p++)
            sum += (a[p] * std::conj(b[p])).real();
        return sum;
    }

    //! factor D F' values
    const cfloat* taps_for(const cdoubles& values, const doubles& profile, double factor)
    {
        std::fill(d_cells.begin(), d_cells.end(), cfloat{});
        for (size_t p = 0; p < values.size(); p++)
            d_cells[d_layout.pilot_columns()[p]] = cfloat(values[p]);
        d_to_taps(d_cells.data(), d_taps.data());
        for (size_t d = 0; d < d_taps.size(); d++)
            d_taps[d] *= static_cast<float>(profile[d] * factor);
        return d_taps.data();
    }

    const burst_layout& d_layout;
    const fft &d_to_taps, &d_to_cells;
    cdoubles d_sums;
    double d_weight = 0, d_by_chance = 0;
    aligned_vector<cfloat> d_cells, d_taps;
};

} // namespace gr::friqir
