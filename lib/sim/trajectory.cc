// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/friqir/sim/trajectory.h>

namespace gr::friqir {

trajectory::trajectory(const std::vector<waypoint>& waypoints, double turn_time, bool repeat)
    : d_turn_time(turn_time)
{
    const auto add_lap = [&](double shift) {
        for (size_t i = 0; i + 1 < waypoints.size(); i++) {
            const waypoint &from = waypoints[i], &to = waypoints[i + 1];
            const plane_vector velocity = (to.position - from.position) / (to.time - from.time);
            d_legs.push_back({ from.time + shift, { from.position, velocity } });
        }
    };
    const waypoint &first = waypoints.front(), &last = waypoints.back();
    if (repeat) {
        d_lap_start = first.time;
        d_lap_time = last.time - first.time;
        for (const int lap : { -1, 0, 1 }) // the turns at the ends reach into the other two
            add_lap(lap * d_lap_time);
        return;
    }
    if (first.time > 0) // or it is under way from the start
        d_legs.push_back({ 0, { first.position, 0 } });
    add_lap(0);
    d_legs.push_back({ last.time, { last.position, 0 } });
}

trajectory::state trajectory::at(double time) const
{
    if (d_lap_time > 0)
        time -= d_lap_time * std::floor((time - d_lap_start) / d_lap_time);
    const auto first_after = [&](double moment) {
        return std::partition_point(
            d_legs.begin() + 1, d_legs.end(), [=](const leg& one) { return one.time <= moment; });
    };

    // From the last leg whose turn is over, with what each later turn has added so far.
    const double half = d_turn_time / 2;
    auto next = first_after(time - half);
    state now = next[-1].start;
    now.position += now.velocity * (time - next[-1].time);
    for (; next != d_legs.end() && next->time < time + half; ++next) {
        const plane_vector change = next->start.velocity - next[-1].start.velocity;
        const double turning = time + half - next->time, share = turning / d_turn_time;
        now.position += change * (share * turning / 2);
        now.velocity += change * share;
    }
    return now;
}

double trajectory::top_speed() const
{
    double top = 0;
    for (const leg& one : d_legs)
        top = std::max(top, std::abs(one.start.velocity));
    return top;
}

} // namespace gr::friqir
