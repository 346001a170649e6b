// SPDX-License-Identifier: GPL-3.0-or-later
// Following a peak. track_status.cc says what it is.
#include "dsp/circular.h"
#include <gnuradio/friqir/tracking/tracker.h>

namespace gr::friqir {
namespace {

constexpr double gate = 4.5; // standard deviations

// Whatever their SNR, peaks move by this much when they overlap or scintillate.
constexpr double range_jitter = 0.25, velocity_jitter = 0.35;

constexpr double angle_jitter = 0.5; // degrees

// In m/s: a standard deviation of the speed across the beam, and the most that can stop unseen.
constexpr double crossing_speed = 10, walking_speed = 2.5;

// Power breaks ties only: an echo may fade by any amount.
constexpr double power_spread_db = 5, most_power_penalty = 3;

// A chain of false alarms gets this score once in exp(score) tries.
constexpr double establishing_score = 20, miss_penalty = 1;

double squared(double x) { return x * x; }

//! A peak just short of range 0 is shown there, as it was detected, and not at the far end.
double nearest_range(const measurement& m) { return std::min(m.range, 0.0) - 0.5; }

double log_normal(double error, double variance)
{
    const double distance = squared(error) / variance;
    return distance > squared(gate) ? -INFINITY : -0.5 * (distance + std::log(two_pi * variance));
}

} // namespace

angle_filter::angle_filter(double first, double variance, double rate_variance)
    : d_angle(first), d_aa(variance), d_rr(rate_variance)
{
}

void angle_filter::predict(double elapsed, double rate_change_variance)
{
    d_angle += d_rate * elapsed;
    d_aa += elapsed * (2 * d_ar + elapsed * (d_rr + rate_change_variance / 3));
    d_ar += elapsed * (d_rr + rate_change_variance / 2);
    d_rr += rate_change_variance;
}

double angle_filter::distance(double measured, double variance) const
{
    return squared(measured - d_angle) / (d_aa + variance + squared(angle_jitter));
}

void angle_filter::update(double measured, double variance)
{
    const double total = d_aa + variance, to_angle = d_aa / total, to_rate = d_ar / total;
    d_rate += to_rate * (measured - d_angle);
    d_angle += to_angle * (measured - d_angle);
    d_rr = std::max(d_rr - to_rate * d_ar, 0.0);
    d_ar *= 1 - to_angle;
    d_aa *= 1 - to_angle;
}

track::track(uint64_t number, const measurement& first, const map_extent& extent)
    : id(number),
      power_db(first.power_db),
      d_extent(extent),
      d_range(first.range),
      d_velocity(first.velocity),
      d_rr(first.range_variance + squared(range_jitter)),
      d_dd(squared(extent.velocities / 2)),
      d_vv(first.velocity_variance),
      d_nearest(nearest_range(first)),
      d_explained(first.range)
{
    weigh_evidence(first, first.range);
    take_angle(first);
}

double track::degrees_per_cell() const { return 360 / two_pi / std::max(range(), 1.0); }

void track::take_angle(const measurement& m)
{
    if (!m.angle)
        return;
    if (bearing)
        return bearing->update(*m.angle, m.angle_variance);
    const double speed = std::max(crossing_speed / d_extent.velocity_cell, std::abs(d_velocity));
    bearing.emplace(*m.angle, m.angle_variance, squared(speed * degrees_per_cell()));
}

double track::range() const { return around(d_range, d_extent.ranges, d_nearest); }

double track::velocity() const { return centred(d_velocity, d_extent.velocities); }

void track::predict(double elapsed, double acceleration)
{
    const double change = squared(acceleration * elapsed);
    d_range += range_rate() * elapsed;
    d_explained += d_velocity * elapsed;
    d_age += elapsed;
    d_unseen += elapsed;

    const double wander = (d_vv + change) * squared(elapsed);
    d_wander += wander;
    d_rr += elapsed * (2 * d_rd + elapsed * d_dd) + wander + squared(range_jitter / 4);
    d_rd += elapsed * d_dd;
    d_dd += change;
    d_vv += change + squared(velocity_jitter);
    if (bearing)
        bearing->predict(elapsed, change * squared(degrees_per_cell()));
}

double track::velocity_gate(double variance) const { return gate * std::sqrt(d_vv + variance); }

//! `change` is that of the velocity, which is taken to have come about evenly.
double track::range_innovation(const measurement& m, double change) const
{
    const double expected = d_range + change * d_unseen / 2;
    if (hits > 1)
        return centred(m.range - expected, d_extent.ranges);
    // The velocity may be a ghost's, so it must not decide how often the range has wrapped.
    const double start = d_range - d_velocity * d_unseen;
    return start + centred(m.range - start, d_extent.ranges) - expected;
}

double track::log_likelihood(const measurement& m) const
{
    const double aside = bearing && m.angle ? bearing->distance(*m.angle, m.angle_variance) : 0;
    if (aside > squared(gate))
        return -INFINITY;
    const double change = centred(m.velocity - d_velocity, d_extent.velocities);
    const double error = range_innovation(m, change);
    const double noise = m.range_variance + squared(range_jitter);
    double in_range = log_normal(error, d_rr + noise);
    if (hits == 1) {
        // The drift may be anything, but is far likelier an object's or a known kind of ghost's.
        in_range -= std::log(10.0);
        const drifts possible = possible_drifts();
        for (size_t i = 0; i < possible.count; i++) {
            const double rest = error - possible.values[i] * d_unseen;
            in_range = std::max(in_range, log_normal(rest, 2 * noise + d_wander) - std::log(4.0));
        }
    }
    const double fading = squared((m.power_db - power_db) / power_spread_db) / 2;
    return in_range + log_normal(change, d_vv + m.velocity_variance) - aside / 2 -
           std::min(fading, most_power_penalty);
}

void track::hit(const measurement& m, double evidence)
{
    const double change = centred(m.velocity - d_velocity, d_extent.velocities);
    const double error = range_innovation(m, change);
    const double unwrapped = d_range + change * d_unseen / 2 + error;

    const double trust = d_vv / (d_vv + m.velocity_variance), step = trust * change;
    d_velocity += step;
    d_vv *= 1 - trust;
    d_range += step * d_unseen / 2;
    d_explained += step * d_unseen / 2;
    // A ghost's drift may change by twice as much as its velocity, and do so burst after burst.
    if (status != track_status::confirmed)
        d_dd += squared(4 * step);

    const double total = d_rr + m.range_variance + squared(range_jitter);
    const double to_range = d_rr / total, to_drift = d_rd / total, rest = unwrapped - d_range;
    d_range += to_range * rest;
    d_drift += to_drift * rest;
    d_dd = std::max(d_dd - to_drift * d_rd, 0.0);
    d_rd *= 1 - to_range;
    d_rr *= 1 - to_range;

    power_db += (m.power_db - power_db) / std::min<size_t>(++hits, 3);
    d_nearest = nearest_range(m);
    misses = 0;
    d_unseen = 0;
    d_score += evidence;
    d_established |= d_score > establishing_score;
    d_restlessness += (std::abs(step) - d_restlessness) / std::min<size_t>(hits - 1, 8);
    d_has_moved |= std::abs(velocity()) > 1.5;
    weigh_evidence(m, unwrapped);
    take_angle(m);
}

void track::miss()
{
    misses++;
    d_score -= miss_penalty;
}

bool track::may_be_hidden() const
{
    return d_established && d_has_moved && status != track_status::ghost &&
           std::abs(velocity()) * d_extent.velocity_cell <= walking_speed;
}

void track::halt() { d_velocity = d_drift = 0; }

} // namespace gr::friqir
