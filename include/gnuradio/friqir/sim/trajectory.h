// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

namespace gr::friqir {

//! A point or a vector in the plane, as x + jy. The receivers are at 0, and look along y.
using plane_vector = cdouble;

struct waypoint {
    double time;
    plane_vector position;
};

//! Straight legs at constant velocity, joined by turns at constant acceleration.
class trajectory
{
public:
    struct state {
        plane_vector position, velocity;
    };

    //! One leg without end, from its state at time zero.
    explicit trajectory(state start = {}) : d_legs{ { 0, start } } {}

    /*!
     * Two or more waypoints, in order of time. Each turn takes `turn_time`, with its waypoint's
     * time in the middle. Before the first and after the last it rests, unless it repeats. It then
     * must end where it began, and take `turn_time` at least.
     */
    trajectory(const std::vector<waypoint>& waypoints, double turn_time, bool repeat);

    state at(double time) const;
    double top_speed() const;

private:
    struct leg {
        double time;
        state start;
    };

    std::vector<leg> d_legs;
    double d_turn_time = 0;
    double d_lap_start = 0, d_lap_time = 0; //!< both 0 unless it repeats
};

} // namespace gr::friqir
