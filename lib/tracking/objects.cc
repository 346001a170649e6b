// SPDX-License-Identifier: GPL-3.0-or-later
// Following objects from map to map. object_parts.cc says which peaks belong together.
#include "dsp/circular.h"
#include <gnuradio/friqir/tracking/objects.h>

namespace gr::friqir {
namespace {

// How far a velocity that holds still may stray, in cells and at least in m/s.
constexpr double exact_cells = 0.12, exact_speed = 0.025, rough_cells = 0.5, rough_speed = 0.1;

// A lead is looked for within so many cells, and what a body's acceleration in m/s^2 adds.
constexpr double gate_cells = 2, body_acceleration = 5;
constexpr double power_spread_db = 5, angle_spread = 3;

// In seconds: the memory of pace and strength, the most standing, and the memory of the filter
// which takes the pull of the limbs out of a torso's peak; and the time after which a person has
// stopped.
constexpr double memory = 4, most_standing = 10, smoothing = 0.15, stopping = 0.4;

// A person's id is kept this many times as long as they are shown without being seen.
constexpr double id_memory = 3;

constexpr size_t usual_hits = 2;       // that an object needs
constexpr double false_objects = 1e-3; // in each map
constexpr double over_alarms_db = 5;   // what noise does not reach, over the weakest false alarm

// A peak takes over as an object's lead if it is this much stronger.
constexpr double takeover_db = 2;

// Someone who passes the other way looks like a limb that swings back. Once they have so many
// seconds of standing, they spend it at this rate.
constexpr double passer_standing = 0.5, passer_rate = 0.25;

double squared(double x) { return x * x; }

//! Whether a lead of this power is too weak to be the object's own, as when a turn hides the torso.
bool has_strayed(const radar_object& one, double power_db)
{
    return one.id && power_db < one.strength_db - power_spread_db;
}

} // namespace

void object_tracker::run::add(double velocity, double tolerance, double elapsed)
{
    if (count && std::abs(velocity - mean) <= tolerance) {
        duration += elapsed;
        mean += (velocity - mean) / std::min<size_t>(++count, 8);
    } else {
        *this = { velocity, 0, 1 };
    }
}

std::vector<radar_object>
object_tracker::update(const std::vector<sighting>& tracks, double elapsed, double sure_db)
{
    take_peaks(tracks, elapsed);
    for (radar_object& one : d_objects)
        predict(one, elapsed);
    const size_t known = d_objects.size();
    claim_leads();
    for (peak& found : d_peaks)
        if (!found.is_taken && !is_image(found))
            place(found);
    for (size_t i = 0; i < known; i++)
        follow(i, elapsed);
    name_new_objects(elapsed, sure_db);

    const auto lost = [&](const radar_object& one) { return is_lost(one); };
    d_objects.erase(std::remove_if(d_objects.begin(), d_objects.end(), lost), d_objects.end());
    std::vector<radar_object> shown;
    for (const radar_object& one : d_objects)
        if (is_shown(one))
            shown.push_back(one);
    std::sort(shown.begin(), shown.end(), [](const auto& a, const auto& b) { return a.id < b.id; });
    return shown;
}

//! Keeps the tracks that were detected in this map, and ends the objects that turn out ghosts.
void object_tracker::take_peaks(const std::vector<sighting>& tracks, double elapsed)
{
    const double cell = d_settings.velocity_cell;
    d_peaks.clear();
    for (const sighting& one : tracks) {
        if (one.status == track_status::ghost) {
            const auto is_led = [&](const radar_object& it) {
                return it.lead.track == one.track && !has_strayed(it, one.power_db);
            };
            d_objects.erase(std::remove_if(d_objects.begin(), d_objects.end(), is_led),
                            d_objects.end());
        } else if (!one.is_missed) {
            steadiness held = d_held[one.track];
            held.exact.add(one.velocity, std::max(exact_cells * cell, exact_speed), elapsed);
            held.rough.add(one.velocity, std::max(rough_cells * cell, rough_speed), elapsed);
            d_peaks.push_back({ one, held });
        }
    }
    d_held.clear();
    for (const peak& one : d_peaks)
        d_held[one.track] = one.held;
    std::stable_sort(d_peaks.begin(), d_peaks.end(), [](const peak& a, const peak& b) {
        return a.power_db > b.power_db;
    });
}

void object_tracker::predict(radar_object& one, double elapsed) const
{
    if (may_be_person(one) && one.unseen > stopping)
        one.lead.velocity = 0;
    one.lead.range += one.lead.velocity * elapsed;
    one.unseen += elapsed;
    one.since_limbs += elapsed;
    one.since_swing += elapsed;
    one.since_several += elapsed;
}

//! How badly a peak fits as an object's lead, or infinity outside the gate.
double object_tracker::mismatch(const radar_object& one, const peak& found) const
{
    const bool is_same_track = found.track == one.lead.track && !one.misses;
    const bool is_sure = is_same_track && found.status == track_status::confirmed;
    const double range_error = range_gap(found.range, one.lead.range) / reach();
    if (range_error > 1 && !is_sure)
        return INFINITY;
    const double gate = gate_cells * d_settings.velocity_cell +
                        body_acceleration * std::min(one.unseen, stopping / 2);
    const double velocity_error = velocity_gap(found.velocity, one.lead.velocity) / gate;
    if ((velocity_error > 1 || !share_angle(one.lead, found, may_be_person(one))) && !is_sure &&
        !(is_same_track && one.id))
        return INFINITY;
    const double angle_error = found.angle && one.lead.angle ? *found.angle - *one.lead.angle : 0;
    return squared(3 * range_error) + squared(3 * velocity_error) +
           squared((found.power_db - one.strength_db) / power_spread_db) +
           squared(angle_error / angle_spread) - is_same_track;
}

//! Objects that have been reported go first, and then the best fits.
void object_tracker::claim_leads()
{
    std::vector<std::tuple<bool, double, size_t, size_t>> pairs;
    for (size_t i = 0; i < d_objects.size(); i++)
        for (size_t p = 0; p < d_peaks.size(); p++)
            if (const double cost = mismatch(d_objects[i], d_peaks[p]); std::isfinite(cost))
                pairs.emplace_back(!d_objects[i].id, cost, i, p);
    std::sort(pairs.begin(), pairs.end());
    d_shares.assign(d_objects.size(), {});
    for (const auto& [is_new, cost, i, p] : pairs)
        if (!d_shares[i].lead && !d_peaks[p].is_taken) {
            d_shares[i].lead = &d_peaks[p];
            d_peaks[p].is_taken = true;
        }
}

//! A peak that no object has claimed is a part of one, a person who is back, or a new object.
void object_tracker::place(peak& found)
{
    if (const auto owner = owner_of(found, SIZE_MAX)) {
        share& its = d_shares[*owner];
        const bool is_loose = !is_rigid_part(found, *its.lead);
        its.has_limbs |= is_loose;
        its.has_swung |= is_loose && found.held.rough.count == 1;
        if (found.power_db > its.lead->power_db + takeover_db)
            its.lead = &found;
    } else if (const auto person = returning(found)) {
        d_shares[*person].lead = &found;
    } else {
        radar_object fresh{ found, {} };
        fresh.hits = found.held.exact.count > 2 ? found.held.exact.count : 1;
        fresh.strength_db = found.power_db;
        fresh.needed_hits = usual_hits + may_be_mixture(found);
        fresh.pace = is_moving(found.velocity) ? std::abs(found.velocity) : 0;
        d_objects.push_back(fresh);
        d_shares.push_back({ &found });
    }
}

//! The nearest person who has lost their torso, and may have turned or set off to give this peak.
std::optional<size_t> object_tracker::returning(const sighting& found) const
{
    std::optional<size_t> nearest;
    double least = INFINITY;
    for (size_t i = 0; i < d_objects.size() && std::abs(found.velocity) <= fastest_person; i++) {
        const radar_object& one = d_objects[i];
        const peak* lead = d_shares[i].lead;
        const bool has_torso = lead && !(has_strayed(one, lead->power_db) &&
                                         found.power_db > lead->power_db + takeover_db);
        if (has_torso || !one.id || !may_be_person(one))
            continue;
        const double gap = range_gap(found.range, one.lead.range);
        const double walked = one.pace * std::min(one.unseen, 1.0);
        if (gap <= reach() + walked && gap < least && share_angle(one.lead, found, true))
            nearest = i, least = gap;
    }
    return nearest;
}

void object_tracker::follow(size_t object, double elapsed)
{
    radar_object& one = d_objects[object];
    const peak* found = d_shares[object].lead;
    if (!found) {
        one.misses++;
        return;
    }
    const auto owner = owner_of(*found, object);
    const bool is_explained =
        is_image(*found) || (owner && d_shares[*owner].lead->power_db > found->power_db);
    const bool is_passing = owner && one.standing > passer_standing &&
                            found->velocity * d_shares[*owner].lead->velocity < 0;
    const double rate = !is_explained ? 1 : is_passing ? -passer_rate : -1;
    one.standing = std::min(one.standing + rate * elapsed, most_standing);
    if (d_shares[object].has_limbs)
        one.since_limbs = 0;
    if (d_shares[object].has_swung)
        one.since_swing = 0;
    if (has_several_limbs(object))
        one.since_several = 0;

    const sighting before = std::exchange(one.lead, *found);
    if (one.since_limbs < 1) {
        const double kept = std::exp(-one.unseen / smoothing);
        one.lead.range += kept * centred(before.range - found->range, d_settings.range_period);
        one.lead.velocity += kept * (before.velocity - found->velocity);
        one.lead.power_db += kept * (before.power_db - found->power_db);
    }
    const double fading = std::exp(-elapsed / memory);
    const double pace = std::max(one.pace * fading, std::abs(one.lead.velocity));
    one.pace = is_moving(pace) ? pace : 0;
    one.hits++;
    one.strength_db += std::max(1 - fading, 1.0 / one.hits) * (found->power_db - one.strength_db);
    one.misses = 0;
    one.unseen = 0;
}

//! A weak one waits until a chain of false alarms is too rare to explain it.
void object_tracker::name_new_objects(double elapsed, double sure_db)
{
    // What was seen once and not again shows how dense and how strong the false alarms are.
    double alarms = 0, weakest_db = INFINITY;
    for (const radar_object& one : d_objects)
        if (one.hits == 1 && one.misses == 1) {
            alarms++;
            weakest_db = std::min(weakest_db, one.lead.power_db);
        }
    if (alarms)
        d_alarm_db = weakest_db;
    d_alarms += (alarms - d_alarms) / 4;
    alarms = std::max(alarms, d_alarms);

    // The gate is open on both sides in range and in velocity, for two maps.
    const double speed = gate_cells * d_settings.velocity_cell + body_acceleration * elapsed;
    const double gate =
        8 * reach() * speed / (d_settings.range_period * d_settings.velocity_period);
    const double chance = std::min(alarms * gate, 0.5);
    for (size_t i = 0; i < d_objects.size(); i++) {
        const radar_object& one = d_objects[i];
        if (one.id || one.misses || one.standing < 0)
            continue;
        const bool is_sure = one.strength_db > sure_db && one.needed_hits == usual_hits;
        const bool is_no_alarm = one.strength_db > d_alarm_db + over_alarms_db ||
                                 alarms * std::pow(chance, one.hits - 1) < false_objects;
        if (is_sure || (one.hits >= one.needed_hits && is_no_alarm))
            name(i);
    }
}

//! Gives a new object its id, which is that of a person who has vanished there, if one has.
void object_tracker::name(size_t object)
{
    radar_object& one = d_objects[object];
    if (const auto person = returning(one.lead)) {
        radar_object& former = d_objects[*person];
        one.id = std::exchange(former.id, std::nullopt);
        one.standing = std::exchange(former.standing, -1);
    } else {
        one.id = d_next_id++;
    }
}

bool object_tracker::is_lost(const radar_object& one) const
{
    if (one.standing < 0 || (!one.id && one.misses > 1))
        return true;
    const double hold = id_memory * std::min(d_settings.max_stop, 2 * one.standing);
    return one.misses > std::min(d_settings.max_misses, one.hits) &&
           !(may_be_person(one) && one.unseen <= hold);
}

bool object_tracker::is_shown(const radar_object& one) const
{
    const bool is_cross_talk =
        !is_moving(one.lead.velocity) && !is_moving(one.pace / 2) && is_at_antenna(one.lead.range);
    const bool is_recent =
        one.misses <= std::min(d_settings.max_misses, one.hits - 1) ||
        (may_be_person(one) && one.unseen <= std::min(d_settings.max_stop, 2 * one.standing));
    return one.id && is_recent && !is_cross_talk;
}

} // namespace gr::friqir
