// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::friqir {

//! What the window makes of a point echo along one axis of a map. Lengths are in cells.
struct point_response {
    size_t cells;
    size_t lobe;                 //!< how far the main lobe reaches to either side
    size_t stride;               //!< noise is independent in cells this far apart
    double envelope_step;        //!< from one value of the envelope to the next
    std::vector<float> envelope; //!< a bound on the amplitude, against distance from the peak
    //! For echoes from 0 to half a cell past a cell, in even steps: the amplitude in that cell, and
    //! (next - previous) / (previous + own + next).
    std::vector<float> gain, skew;

    struct vertex {
        double offset, gain;
    };
    //! The echo that gives three neighbouring cells these powers.
    vertex interpolate(float previous, float own, float next) const;
    float leak(double from, double to) const;
};

/*!
 * Finds the local maxima of a map that stand out of the noise around them. Both axes wrap around.
 *
 * Peaks are judged from the strongest down, so each is known before those that it could cause or
 * mask: its sidelobes raise their thresholds, and its main lobe is left out of their noise.
 */
class cfar
{
public:
    struct settings {
        //! Pairs of steps to the reference cells: down the rows and along them, wrapping around.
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

    size_t rows() const { return d_rows.cells; }
    size_t columns() const { return d_columns.cells; }

    //! Strongest first. Returns false if the map holds NaN or infinity.
    bool detect(const float* map, std::vector<peak>& peaks);

private:
    struct candidate {
        float power;
        uint32_t row, column;
    };
    struct source {
        double row, column, amplitude;
    };

    bool survey(const float* map);
    void find_candidates(const float* map);
    bool is_summit(const float* map, size_t row, size_t column) const;
    void judge(const float* map, const candidate& cell, std::vector<peak>& peaks);
    size_t gather_references(const float* map, const candidate& cell);
    double noise_if_under(size_t count, double limit);
    bool
    line_exceeds(const float* map, size_t first, size_t step, size_t count, double level) const;
    void cover_main_lobe(const candidate& cell);

    point_response d_rows, d_columns;
    settings d_settings;
    size_t d_tile_rows, d_tile_columns;
    float d_floor = 0;
    std::vector<float> d_tiles, d_line, d_values;
    std::vector<uint8_t> d_flags, d_covered;
    std::vector<candidate> d_candidates;
    std::vector<source> d_sources;
};

} // namespace gr::friqir
