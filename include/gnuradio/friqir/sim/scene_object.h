// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/sim/trajectory.h>

#include <map>
#include <string>

namespace gr::friqir {

//! An object as a scene file or a script gives it. docs/scenes.md has the names and their limits.
struct object_description {
    std::string kind; //!< target, walker or chest
    std::map<std::string, double> values;
    std::vector<waypoint> waypoints;
};

//! What one part of an object sends back at one time.
struct reflection {
    double range; //!< half of the path's length over the direct path's, in metres
    double sine;  //!< of the angle of arrival, from broadside
    cdouble gain; //!< without the carrier's phase over the path
};

//! A point target, a walker or a breathing chest: a few point scatterers on one trajectory.
class scene_object
{
public:
    //! Throws std::invalid_argument, naming the value and what is allowed.
    explicit scene_object(const object_description& description);

    //! The first is a walker's torso.
    size_t parts() const;

    //! Of the object as a whole, without its gait or its breathing.
    trajectory::state centre(double time) const;

    //! No part is faster, except in a turn.
    double top_speed() const;

    /*!
     * With an RCS, the power gain is that of the radar equation for isotropic antennas, and at most
     * 1: rcs wavelength^2 / ((4 pi)^3 R_tx^2 R_rx^2).
     */
    reflection reflect(size_t part, double time, double wavelength, plane_vector transmitter) const;

private:
    enum class kind { target, walker, chest };

    plane_vector position(size_t part, double time) const;
    plane_vector direction(plane_vector point) const;
    bool has_passed(plane_vector point) const;

    kind d_kind;
    trajectory d_trajectory;
    std::optional<plane_vector> d_bearing; //!< of one that moves along its line of sight
    cdouble d_gain;
    std::optional<double> d_rcs;
    double d_cycle_rate = 0, d_cycle_start = 0; //!< of strides or breaths, in Hz and in cycles
    double d_chest_motion = 0;                  //!< peak to peak
};

} // namespace gr::friqir
