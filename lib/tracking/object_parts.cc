// SPDX-License-Identifier: GPL-3.0-or-later
// Whether a peak is the ghost or a part of something else. objects.cc follows what is neither.
#include "dsp/circular.h"
#include <gnuradio/friqir/tracking/objects.h>

namespace gr::friqir {
namespace {

// One radio's image is at least this far under its object, and the image of that image, at -v, the
// second figure. The two radios' images overlap, which moves their peaks by a few cells.
constexpr double image_db = 3, mirror_db = 15, image_cells = 4, mirror_cells = 1.5;

// A cross-talk that drifts has two sidebands, this near to range zero and this alike.
constexpr double sideband_cells = 0.2, sideband_db = 4;

constexpr double spur_db = 60; // under a mover, whose changing speed spreads it along velocity

// A limb is this much weaker than its torso, and this near to it in metres.
constexpr double limb_db = 4, limb_reach = 1;

// A limb's velocity mostly lies between these shares of the body's, each with a margin in m/s.
constexpr double backswing = 0.35, backswing_margin = 0.25, swing = 2.5, swing_margin = 1.5;
constexpr double foot_swing = 4.2; // only for what is as weak as a limb

// Limbs swing in pairs about the body's velocity, by up to this many times its speed. The two of a
// pair differ by the share of their swing, and by the dB.
constexpr double widest_swing = 3.2, pair_share = 0.15, pair_db = 5;
// Each of several limbs need only be this much weaker than the torso.
constexpr double several_db = 1.5;

// Interpolated ranges tell a limb from a passer-by, to within this share of a cell.
constexpr double close_cells = 0.3;

// No limb holds its velocity exactly for the first time in seconds, or roughly for the second.
constexpr double exact_time = 0.2, rough_time = 0.9;
constexpr size_t exact_hits = 3, rough_hits = 5;

constexpr double angle_gate = 4, angle_jitter = 1; // standard deviations, and degrees
constexpr double limb_pull = 12; // degrees, by which another's limb moves a person's peak
constexpr double main_lobe = 4;  // cells

bool is_close(double range_gap, double range_cell)
{
    return range_gap <= std::max(close_cells * range_cell, limb_reach);
}

} // namespace

double object_tracker::range_gap(double a, double b) const
{
    return std::abs(centred(a - b, d_settings.range_period));
}

double object_tracker::velocity_gap(double a, double b) const
{
    return std::abs(centred(a - b, d_settings.velocity_period));
}

//! How far in range the peaks of one body may seem to lie from each other.
double object_tracker::reach() const
{
    return std::max({ d_settings.range_cell, d_settings.radius, limb_reach });
}

bool object_tracker::is_moving(double velocity) const
{
    return std::abs(velocity) >= 0.75 * d_settings.velocity_cell;
}

bool object_tracker::is_at_antenna(double range) const
{
    return range_gap(range, 0) < 0.75 * d_settings.range_cell;
}

bool object_tracker::may_be_person(const radar_object& one) const
{
    return one.pace > 0 && one.pace <= fastest_person;
}

bool object_tracker::share_angle(const sighting& a, const sighting& b, bool is_person) const
{
    if (!a.angle || !b.angle)
        return true;
    const double width = d_settings.radius / std::max(a.range, d_settings.radius) * 360 / two_pi;
    const double error = angle_gate * std::hypot(a.angle_error, b.angle_error) + angle_jitter;
    return std::abs(*a.angle - *b.angle) <= std::max({ width, error, is_person * limb_pull });
}

//! Angles are not compared, as a receiver's image has the opposite one.
bool object_tracker::is_image(const peak& one) const
{
    const settings& map = d_settings;
    // Motion refutes a ghost only if that has another velocity than its object.
    const bool is_refuted = one.status == track_status::confirmed;
    // The track of a slow ghost may owe its status to a limb that it has followed before.
    const bool may_be_mirror = !is_refuted || std::abs(one.velocity) <= fastest_limb;
    const bool has_shift = map.ghost_velocity ? !is_refuted : map.ghost_range > 0;
    const double near = std::min(reach(), 2 * map.range_cell);
    const double near_shifted = map.ghost_velocity ? reach() : near;
    for (const peak& source : d_peaks) {
        const double over = source.power_db - one.power_db;
        if (over < -sideband_db)
            break;
        if (std::max(one.range, source.range) < sideband_cells * map.range_cell &&
            is_moving(one.velocity) && over < sideband_db &&
            velocity_gap(one.velocity, -source.velocity) <= map.velocity_cell)
            return true;
        if (over < image_db)
            continue;
        if (has_shift && range_gap(one.range + map.ghost_range, source.range) <= near_shifted) {
            const double shifted = one.velocity + map.ghost_velocity;
            const double gap = std::min(velocity_gap(shifted, source.velocity),
                                        velocity_gap(shifted, -source.velocity));
            if (gap <= image_cells * map.velocity_cell)
                return true;
        }
        // Leakage cancellation leaves a trace of each mover at range zero, on either side.
        if (over >= mirror_db && is_at_antenna(one.range) && is_moving(one.velocity) &&
            std::abs(std::abs(one.velocity) - std::abs(source.velocity)) <= map.velocity_cell)
            return true;
        const bool is_beside_mover =
            is_moving(source.velocity) && range_gap(one.range, source.range) <= near;
        if (!is_refuted && over >= spur_db && is_beside_mover)
            return true;
        if (may_be_mirror && over >= mirror_db && is_beside_mover &&
            velocity_gap(one.velocity, -source.velocity) <= mirror_cells * map.velocity_cell)
            return true;
    }
    return false;
}

bool object_tracker::is_rigid_part(const peak& part, const peak& lead) const
{
    return range_gap(part.range, lead.range) <= d_settings.radius &&
           velocity_gap(part.velocity, lead.velocity) <= d_settings.velocity_cell &&
           share_angle(part, lead, false);
}

bool object_tracker::is_in_swing(const peak& part, size_t object, bool either_way) const
{
    const radar_object& body = d_objects[object];
    const peak& lead = *d_shares[object].lead;
    if (!may_be_person(body) || range_gap(part.range, body.lead.range) > reach() ||
        !share_angle(body.lead, part, true))
        return false;
    const double forward = lead.velocity < 0 ? -part.velocity : part.velocity;
    const bool is_weak = part.power_db <= lead.power_db - limb_db;
    const double limit =
        (is_weak ? foot_swing : swing) * body.pace + swing_margin + d_settings.velocity_cell;
    // There is no forward in a turn, nor while only limbs are seen.
    either_way |=
        std::abs(lead.velocity) < body.pace / 2 || lead.power_db < body.strength_db - limb_db;
    if (forward >= 0 || either_way)
        return std::abs(forward) <= limit;
    if (-forward <= backswing * body.pace + backswing_margin)
        return is_weak || !is_moving(forward);
    return is_weak && -forward <= (widest_swing - 1) * body.pace + d_settings.velocity_cell &&
           is_close(range_gap(part.range, lead.range), d_settings.range_cell);
}

//! Whether a peak as strong lies as far from the body's velocity on the other side.
bool object_tracker::has_opposite_limb(const peak& part, size_t object) const
{
    const radar_object& body = d_objects[object];
    const peak& lead = *d_shares[object].lead;
    const double offset = part.velocity - lead.velocity, cell = d_settings.velocity_cell;
    const auto is_beside = [&](const peak& one) {
        return one.power_db < lead.power_db - several_db && share_angle(lead, one, true) &&
               is_close(range_gap(one.range, lead.range), d_settings.range_cell);
    };
    const auto is_opposite = [&](const peak& other) {
        return &other != &part && std::abs(other.power_db - part.power_db) <= pair_db &&
               std::abs(other.velocity - lead.velocity + offset) <=
                   cell + pair_share * std::abs(offset) &&
               is_beside(other);
    };
    return may_be_person(body) && std::abs(offset) <= widest_swing * body.pace + cell &&
           is_beside(part) && std::any_of(d_peaks.begin(), d_peaks.end(), is_opposite);
}

bool object_tracker::has_several_limbs(size_t object) const
{
    if (!may_be_person(d_objects[object]))
        return false;
    const peak& lead = *d_shares[object].lead;
    const auto may_be_limb = [&](const peak& one) {
        return one.power_db < lead.power_db - several_db && is_in_swing(one, object, false) &&
               !is_image(one);
    };
    return std::count_if(d_peaks.begin(), d_peaks.end(), may_be_limb) > 1;
}

//! `is_new` says that no object has the peak as its lead.
bool object_tracker::is_limb(const peak& part, size_t object, bool is_new) const
{
    if (has_opposite_limb(part, object))
        return true;
    if (!is_in_swing(part, object, false))
        return false;
    const double under_db = d_shares[object].lead->power_db - part.power_db;
    // One foot or the other is always on the ground, which gives a steady peak at rest.
    const bool is_foot = !is_moving(part.velocity) && under_db >= 0 && is_new;
    const bool is_one_of_several =
        is_new && under_db > several_db && d_objects[object].since_several < rough_time;
    return is_foot || is_one_of_several || !moves_by_itself(part, object);
}

bool object_tracker::moves_by_itself(const peak& part, size_t object) const
{
    const auto is_exact = [](const run& held) {
        return held.count >= exact_hits && held.duration >= exact_time;
    };
    const auto is_long = [](const run& held) {
        return held.count >= rough_hits && held.duration >= rough_time;
    };
    // Limbs that take turns at their top speed give one peak that roughly holds still.
    return is_long(part.held.exact) ||
           (is_long(part.held.rough) && d_objects[object].since_swing >= rough_time) ||
           (is_exact(part.held.exact) && is_exact(d_shares[object].lead->held.exact));
}

//! Of the objects that a peak may be part of, the nearest in velocity that is stronger, if any is.
std::optional<size_t> object_tracker::owner_of(const peak& part, size_t except) const
{
    std::optional<size_t> owner;
    std::pair<bool, double> best;
    for (size_t i = 0; i < d_objects.size(); i++) {
        const peak* lead = d_shares[i].lead;
        if (!lead || i == except)
            continue;
        const bool is_stronger = part.power_db > lead->power_db;
        if (!is_rigid_part(part, *lead) && !is_limb(part, i, except == SIZE_MAX))
            continue;
        const std::pair rank{ is_stronger, velocity_gap(part.velocity, lead->velocity) };
        if (!owner || rank < best)
            owner = i, best = rank;
    }
    return owner;
}

//! Where the limbs of two people overlap, a peak lies between the two in range and in angle.
bool object_tracker::may_be_mixture(const peak& one) const
{
    size_t near = 0;
    for (size_t i = 0; i < d_objects.size(); i++) {
        const radar_object& other = d_objects[i];
        if (!d_shares[i].lead || !may_be_person(other) || std::abs(one.velocity) > fastest_limb)
            continue;
        if (one.power_db < other.lead.power_db - limb_db && is_in_swing(one, i, true))
            return true;
        near += range_gap(one.range, other.lead.range) <= main_lobe * d_settings.range_cell;
    }
    return near > 1;
}

} // namespace gr::friqir
