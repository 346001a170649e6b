// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

namespace gr::friqir {

//! What the window makes of a point echo along one axis of a map. Lengths are in cells.
struct point_response {
    size_t cells;
    size_t kept;                 //!< the first cells, which are all that the map has
    size_t lobe;                 //!< how far the main lobe reaches to either side
    size_t stride;               //!< noise is independent in cells this far apart
    double envelope_step;        //!< from one value of the envelope to the next
    std::vector<float> envelope; //!< a bound on the amplitude, against distance from the peak
    //! For echoes from 0 to half a cell past a cell, in even steps: the amplitude in that cell, and
    //! (next - counterweight previous) / (own + next).
    std::vector<float> gain, skew;
    double counterweight;
    //! For echoes from `edge_start` to half a cell, in even steps: the amplitude in cell 0, and
    //! next / own. A cut map has no cell before that one.
    std::vector<float> edge_gain, edge_ratio;
    double edge_start;

    struct vertex {
        double offset, gain;
    };

    bool is_cut() const { return kept < cells; }

    //! The cell before, the cell itself and the next. At a cut, it stands in for the missing one.
    std::array<size_t, 3> neighbours(size_t cell) const
    {
        const size_t before_first = is_cut() ? cell : kept - 1, after_last = is_cut() ? cell : 0;
        return { cell ? cell - 1 : before_first, cell, cell + 1 < kept ? cell + 1 : after_last };
    }

    //! The echo that gives three neighbouring cells these powers.
    vertex interpolate(float previous, float own, float next) const
    {
        const double high = std::sqrt(std::max({ previous, next, 0.0f }));
        const double low = std::sqrt(std::max(std::min(previous, next), 0.0f));
        const double seen = (high - counterweight * low) / (std::sqrt(own) + high);
        const vertex found = look_up(skew, gain, seen);
        return { std::copysign(0.5 * found.offset, next - previous), found.gain };
    }

    //! The same from the first two cells of a cut map.
    vertex interpolate_first(float own, float next) const
    {
        const vertex found = look_up(edge_ratio, edge_gain, std::sqrt(std::max(next, 0.0f) / own));
        return { edge_start + (0.5 - edge_start) * found.offset, found.gain };
    }

    //! Whether they fall so steeply that their echo lies before the map.
    bool is_flank(float own, float next) const
    {
        return next < own * edge_ratio[0] * edge_ratio[0];
    }

    //! Where `key` lies among ascending `keys`, from 0 to 1, and the gain there.
    static vertex
    look_up(const std::vector<float>& keys, const std::vector<float>& gains, double key)
    {
        const size_t i = std::upper_bound(keys.begin() + 1, keys.end() - 1, key) - keys.begin() - 1;
        const double rise = keys[i + 1] - keys[i];
        const double part = rise > 0 ? std::clamp((key - keys[i]) / rise, 0.0, 1.0) : 0.0;
        return { (i + part) / (keys.size() - 1), gains[i] + part * (gains[i + 1] - gains[i]) };
    }

    //! The most of its amplitude that an echo at one place has at another.
    float leak(double from, double to) const
    {
        const double apart = std::abs(to - from),
                     distance = std::min(apart, std::abs(cells - apart));
        const double step = distance / envelope_step; // NaN or huge, it has no integer
        return step < envelope.size() ? envelope[static_cast<size_t>(step)] : envelope.back();
    }
};

} // namespace gr::friqir
