// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/friqir/sim/scene_object.h>

#include <locale>
#include <sstream>

namespace gr::friqir {
namespace {

constexpr double light_mps = 299792458, farthest_m = 1e12, latest_s = 1e12;

template <typename... Words>
[[noreturn]] void refuse(const Words&... words)
{
    std::ostringstream text;
    text.imbue(std::locale::classic());
    text.precision(10);
    (text << ... << words);
    throw std::invalid_argument(text.str());
}

double within(const std::string& name, double value, double low, double high)
{
    if (!(low <= value && value <= high))
        refuse(name, " is ", value, ", and must be a number from ", low, " to ", high);
    return value;
}

//! Hands out each value once, so that those left over are the ones that do not belong.
struct named_values {
    std::map<std::string, double> left;
    std::string asked = "";

    std::optional<double> take(const std::string& name, double low, double high)
    {
        asked += (asked.empty() ? "" : ", ") + name;
        const auto node = left.extract(name);
        return node ? std::optional(within(name, node.mapped(), low, high)) : std::nullopt;
    }

    plane_vector take_vector(const std::string& x, const std::string& y, double most)
    {
        return { take(x, -most, most).value_or(0), take(y, -most, most).value_or(0) };
    }

    bool has(const std::string& name) const { return left.count(name); }
};

trajectory through(const std::vector<waypoint>& waypoints, named_values& given)
{
    if (waypoints.size() < 2)
        refuse("there is one waypoint, and there must be two or more");
    for (size_t i = 0; i < waypoints.size(); i++) {
        const auto [time, position] = waypoints[i];
        within("a waypoint's time", time, -latest_s, latest_s);
        within("a waypoint's distance", std::abs(position), 0, farthest_m);
        if (i > 0 && time <= waypoints[i - 1].time)
            refuse("the waypoint at ", time, " s must be later than the one before it");
    }
    const double turn_time = given.take("turn_time", 0, latest_s).value_or(0.5);
    const double repeat = given.take("repeat", 0, 1).value_or(0);
    if (repeat != 0 && repeat != 1)
        refuse("repeat is ", repeat, ", and must be 0 or 1");
    if (repeat == 1) {
        if (waypoints.front().position != waypoints.back().position)
            refuse("to repeat, the last waypoint must be where the first is");
        within("turn_time", turn_time, 0, waypoints.back().time - waypoints.front().time);
    }
    const trajectory result(waypoints, turn_time, repeat == 1);
    within("the speed between two waypoints", result.top_speed(), 0, light_mps);
    return result;
}

// A part of a walker is ahead of its centre by the walker's velocity times a lead, which is given
// here in strides. So limbs swing along the way, less at a slower pace, and not at all in a stop.

//! A velocity of v (1 + sin(2 pi stride)).
double swing_lead(double stride) { return -std::cos(two_pi * stride) / two_pi; }

//! The torso surges with each step.
double surge_lead(double stride) { return std::sin(2 * two_pi * stride) / (2 * two_pi); }

//! A foot has the velocity 2 v (1 - cos(4 pi stride)) for half a stride, and then stands.
double foot_lead(double stride)
{
    const double share = stride - std::floor(stride);
    return share < 0.5 ? share - 0.25 - 2 * surge_lead(share) : 0.75 - share;
}

struct walker_part {
    double (*lead)(double);
    double reach;
    double stride_offset;
    double gain; //!< against the torso. Left and right cancel once the walker stands
};

constexpr walker_part walker_parts[] = {
    { surge_lead, 0.1, 0, 1 },                                       // torso
    { swing_lead, 0.9, 0, 0.35 },   { swing_lead, 0.9, 0.5, -0.35 }, // legs
    { swing_lead, 0.6, 0.5, 0.25 }, { swing_lead, 0.6, 0, -0.25 },   // arms
    { foot_lead, 1, 0, 0.18 },      { foot_lead, 1, 0.5, -0.18 },    // feet
};
constexpr double foot_speed_ratio = 4;

} // namespace

scene_object::scene_object(const object_description& description)
{
    named_values given{ description.values };
    if (!description.waypoints.empty()) {
        d_trajectory = through(description.waypoints, given);
    } else if (given.has("x_m") || given.has("y_m")) {
        d_trajectory = trajectory({ given.take_vector("x_m", "y_m", farthest_m),
                                    given.take_vector("vx_mps", "vy_mps", light_mps) });
    } else {
        const double range = given.take("range_m", 0, farthest_m).value_or(0);
        const double velocity = given.take("velocity_mps", -light_mps, light_mps).value_or(0);
        const double angle = given.take("angle_deg", -90, 90).value_or(0) * two_pi / 360;
        d_bearing = plane_vector(std::sin(angle), std::cos(angle));
        d_trajectory = trajectory({ range * *d_bearing, velocity * *d_bearing });
    }

    const double power_db = given.take("power_db", -300, 300).value_or(0);
    const double phase_deg = given.take("phase_deg", -1e300, 1e300).value_or(0);
    d_gain = std::pow(10, power_db / 20) * phasor(phase_deg / 360);
    d_rcs = given.take("rcs", 1e-12, 1e12);

    if (description.kind == "target") {
        d_kind = kind::target;
    } else if (description.kind == "walker") {
        d_kind = kind::walker;
        d_cycle_rate = given.take("steps_per_minute", 1, 1e6).value_or(108) / 120;
    } else if (description.kind == "chest") {
        d_kind = kind::chest;
        d_chest_motion = given.take("motion_m", 0, 1).value_or(0.004);
        d_cycle_rate = given.take("breaths_per_minute", 0, 1e6).value_or(15) / 60;
    } else {
        refuse("'", description.kind, "' is no kind of object: they are target, walker and chest");
    }
    if (d_kind != kind::target)
        d_cycle_start = given.take("cycle_start", 0, 1).value_or(0);
    if (!given.left.empty())
        refuse("this ",
               description.kind,
               " takes no ",
               given.left.begin()->first,
               ", only ",
               given.asked);
}

size_t scene_object::parts() const { return d_kind == kind::walker ? std::size(walker_parts) : 1; }

trajectory::state scene_object::centre(double time) const
{
    const auto now = d_trajectory.at(time);
    return has_passed(now.position) ? trajectory::state{ -now.position, -now.velocity } : now;
}

double scene_object::top_speed() const
{
    return d_trajectory.top_speed() * (d_kind == kind::walker ? foot_speed_ratio : 1) +
           two_pi * d_cycle_rate * d_chest_motion / 2;
}

reflection
scene_object::reflect(size_t part, double time, double wavelength, plane_vector transmitter) const
{
    const plane_vector point = position(part, time);
    const double out = std::abs(point - transmitter), back = std::abs(point);
    cdouble gain = d_kind == kind::walker ? d_gain * walker_parts[part].gain : d_gain;
    if (d_rcs) {
        const double at_one_metre = wavelength * std::sqrt(*d_rcs / std::pow(2 * two_pi, 3));
        gain *= at_one_metre / std::max(out * back, at_one_metre);
    }
    return { std::max(0.0, (out + back - std::abs(transmitter)) / 2),
             direction(point).real(),
             gain };
}

plane_vector scene_object::position(size_t part, double time) const
{
    auto [point, velocity] = d_trajectory.at(time);
    const double cycle = d_cycle_start + d_cycle_rate * time;
    if (d_kind == kind::walker) {
        const walker_part& limb = walker_parts[part];
        point += velocity * (limb.reach * limb.lead(cycle + limb.stride_offset) / d_cycle_rate);
    } else if (d_kind == kind::chest) {
        point += direction(point) * (d_chest_motion / 2 * std::sin(two_pi * cycle));
    }
    return has_passed(point) ? -point : point;
}

plane_vector scene_object::direction(plane_vector point) const
{
    if (d_bearing)
        return *d_bearing;
    return point == 0.0 ? plane_vector(0, 1) : point / std::abs(point);
}

//! One that moves along its line of sight turns round at the receivers, and so keeps its angle.
bool scene_object::has_passed(plane_vector point) const
{
    return d_bearing && (point * std::conj(*d_bearing)).real() < 0;
}

} // namespace gr::friqir
