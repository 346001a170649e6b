// SPDX-License-Identifier: GPL-3.0-or-later
// Telling objects from ghosts, by whether the range changes as the velocity says.
#include "dsp/circular.h"
#include <gnuradio/friqir/tracking/tracker.h>

namespace gr::friqir {
namespace {

// A ghost this near in velocity is part of its object's peak.
constexpr double same_peak = 1.5;

// A verdict needs all of these. The mismatch, in range cells, guards against slow errors that no
// averaging removes, such as the pull of a neighbouring peak.
constexpr size_t least_hits = 5;
constexpr double least_mismatch = 0.75, significance = 5;

// How far an object's range rate may be from its measured velocity: in cells, or as a share.
constexpr double tolerance_cells = 0.5, tolerance_share = 0.05;

// The ghost of a torso moves against its velocity, and that of a limb at least this share as fast.
// What keeps its range is a waving limb, unless its velocity changes by less than so many cells.
constexpr double slowest_mirror = 0.25, steady_cells = 0.5;

// Old evidence is dropped when the newer has this much, so that a status can change.
constexpr size_t ample_hits = 8;
constexpr double ample_mismatch = 4;

} // namespace

void line_fit::add(double time, double value, double variance)
{
    d_count++;
    d_lowest = std::min(d_lowest, time);
    d_highest = std::max(d_highest, time);
    const double weight = 1 / variance, dt = time - d_time, dv = value - d_value;
    const double share = weight / (d_weight + weight), kept = d_weight * share;
    d_weight += weight;
    d_time += share * dt;
    d_value += share * dv;
    d_tt += kept * dt * dt;
    d_tv += kept * dt * dv;
    d_vv += kept * dv * dv;
}

double line_fit::slope_error() const
{
    const double scatter = d_count > 2 ? (d_vv - d_tv * slope()) / (d_count - 2) : 1;
    return std::sqrt(std::max(scatter, 1.0) / d_tt);
}

//! IQ imbalance puts an object's ghosts at -v, v + v_max and -v + v_max, and each is its own
//! inverse.
track::drifts track::possible_drifts() const
{
    const double period = d_extent.velocities, limit = period / 2;
    drifts found{ {}, 0, 0, period };
    const auto add = [&](double rate, bool own) {
        const double drift = rate - d_velocity;
        found.values[found.count++] = drift;
        if (own)
            std::swap(found.values[found.own++], found.values[found.count - 1]);
        else
            found.nearest_ghost = std::min(found.nearest_ghost, std::abs(drift));
    };
    add(d_velocity, true);
    if (std::abs(std::abs(d_velocity) - limit) < same_peak / 2)
        add(d_velocity - std::copysign(period, d_velocity), true);
    for (double image : { -d_velocity, d_velocity + limit, limit - d_velocity }) {
        const double rate = centred(image, period);
        if (std::abs(centred(rate - d_velocity, period)) < same_peak)
            continue;
        add(rate, false);
        if (limit - std::abs(rate) < same_peak / 2)
            add(rate - std::copysign(period, rate), false);
    }
    return found;
}

bool track::may_be_limb() const
{
    return std::abs(velocity()) <=
           std::min(fastest_limb / d_extent.velocity_cell, d_extent.velocities / 4);
}

void track::weigh_evidence(const measurement& m, double unwrapped)
{
    for (history* seen : { &d_older, &d_newer }) {
        seen->drift.add(d_age, unwrapped - d_explained, m.range_variance);
        seen->travel.add(d_explained, unwrapped, m.range_variance);
    }
    const line_fit& newer = d_newer.drift;
    const drifts possible = possible_drifts();
    if (d_established) {
        track_status found = verdict(d_older, possible);
        if (newer.count() >= ample_hits && newer.count() < d_older.drift.count())
            if (const auto lately = verdict(d_newer, possible); lately != track_status::tentative)
                found = lately;
        if (found != track_status::tentative)
            status = found;
    }
    if (newer.count() >= ample_hits && newer.span() * possible.nearest_ghost >= ample_mismatch &&
        possible.nearest_ghost > 2 * significance * newer.slope_error()) {
        d_older = d_newer;
        d_newer = {};
    }
}

track_status track::verdict(const history& seen, const drifts& possible) const
{
    const line_fit &fit = seen.drift, &travel = seen.travel;
    if (fit.count() < least_hits)
        return track_status::tentative;
    const double drift = fit.slope(), error = fit.slope_error();
    double from_object = INFINITY, from_ghost = INFINITY;
    for (size_t i = 0; i < possible.count; i++) {
        double& nearest = i < possible.own ? from_object : from_ghost;
        nearest = std::min(nearest, std::abs(drift - possible.values[i]));
    }
    const double tolerance =
        std::min(std::max(tolerance_cells, tolerance_share * std::abs(d_velocity)),
                 possible.nearest_ghost / 3);

    const bool contradicts =
        from_object > tolerance + significance * error && from_object * fit.span() > least_mismatch;
    if (may_be_limb() && std::abs(drift) * d_extent.velocity_cell <= fastest_limb &&
        std::abs(drift) <= d_extent.velocities / 4) {
        // A limb is faster or slower than its body, but only a ghost goes the other way. That test
        // also holds for a person who walks to and fro, whose ghost has no drift on average.
        const double share = travel.slope(), doubt = significance / 2 * travel.slope_error();
        if (contradicts && std::abs(share) + doubt < slowest_mirror &&
            d_restlessness < steady_cells)
            return track_status::ghost;
        if (share + doubt < 0) {
            const bool is_mirror = share < -slowest_mirror && 1 - share > 2 * doubt &&
                                   std::min(1 - share, 2.0) * travel.span() > least_mismatch;
            return is_mirror ? track_status::ghost : track_status::tentative;
        }
        // A moment near rest does not clear what has been moving like a ghost.
        if (d_has_moved && std::abs(velocity()) < same_peak && share < doubt)
            return track_status::tentative;
    } else if (contradicts) {
        return track_status::ghost;
    }
    const bool agrees = from_object < tolerance + significance / 2 * error;
    const double margin = std::min(from_ghost, possible.nearest_ghost);
    const bool is_no_ghost = margin > std::max(significance * error, 2 * from_object) &&
                             margin * fit.span() > least_mismatch;
    return agrees && is_no_ghost ? track_status::confirmed : track_status::tentative;
}

} // namespace gr::friqir
