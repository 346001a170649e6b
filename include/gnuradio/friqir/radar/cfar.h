// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/radar/point_response.h>

namespace gr::friqir {

/*!
 * Finds the local maxima of a map that stand out of the noise around them. Both axes wrap around,
 * but the columns may be cut off. A peak at either end that may lie beyond is then not given.
 *
 * Peaks are judged from the strongest down, so each is known before those that it could cause or
 * mask: its sidelobes raise their thresholds, and its main lobe is left out of their noise.
 */
class cfar
{
public:
    struct settings {
        //! The steps to the reference cells, wrapping around: all those down, and then all along.
        std::vector<uint32_t> references;
        size_t rank;      //!< of the reference cell that stands for the noise, from 1; 0 averages
        double to_mean;   //!< the factor from that statistic to the noise's mean
        double threshold; //!< over the noise's mean
        double dip;       //!< how far under the noise's mean its estimate can plausibly lie
        double rounding;  //!< the amplitude that a peak may leak to anywhere, against its own
    };

    struct peak {
        double row, column, power, noise;
    };

    cfar(point_response rows, point_response columns, settings chosen);

    size_t rows() const { return d_rows.kept; }
    size_t columns() const { return d_columns.kept; }

    //! Strongest first. Throws spoiled_burst if the map holds NaN or infinity.
    std::vector<peak> detect(const float* map);

private:
    struct candidate {
        float power;
        uint32_t row, column;
    };
    struct source {
        double row, column, amplitude;
        candidate cell;
    };

    //! A row or a column.
    struct line {
        size_t first, step, cells;
    };

    void lay_tiles();
    void survey(const float* map);
    void find_candidates(const float* map);
    void search_strip(const float* map, size_t strip, const float* bounds);
    bool is_summit(const float* map, size_t row, size_t column) const;
    void judge(const float* map, const candidate& cell, std::vector<peak>& peaks);
    //! From the reference cells that no main lobe covers. May be infinity if it is over the limit.
    double noise_around(const float* map, const candidate& cell, double limit);
    bool ridge_explains(const float* map, const line& along, double amplitude, double noise) const;
    void mark_main_lobe(const candidate& cell, bool covered);

    point_response d_rows, d_columns;
    settings d_settings;
    size_t d_strips, d_tile_rows, d_tile_columns;
    float d_floor = 0;
    std::vector<float> d_tiles, d_tops, d_line, d_values;
    std::vector<float> d_ridges; //!< for each row, an amplitude that its ridge has explained
    std::vector<uint32_t> d_indices;
    std::vector<uint8_t> d_flags, d_covered;
    std::vector<candidate> d_candidates;
    std::vector<source> d_sources;
};

} // namespace gr::friqir
