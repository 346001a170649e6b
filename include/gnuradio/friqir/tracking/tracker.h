// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

namespace gr::friqir {

//! In m/s: a runner, and a runner's foot.
constexpr double fastest_person = 5, fastest_limb = 12;

// Tracking counts in degrees, and in cells of an unpadded map. In its unit of time, a velocity of
// one cell covers one cell of range.

struct measurement {
    double range, velocity, power_db, range_variance, velocity_variance;
    std::optional<double> angle;
    double angle_variance;
};

//! The size of the map, at which range and velocity wrap around.
struct map_extent {
    double ranges, velocities;
    double range_cell, velocity_cell; //!< in metres and m/s, which tell what may be a person
};

enum class track_status { tentative, confirmed, ghost };

//! A weighted least-squares line through values against time, or against any other variable.
class line_fit
{
public:
    void add(double time, double value, double variance);
    size_t count() const { return d_count; }
    double span() const { return d_highest - d_lowest; }
    double slope() const { return d_tv / d_tt; }
    //! The slope's standard error, from the stated variances or the scatter, whichever is larger.
    double slope_error() const;

private:
    size_t d_count = 0;
    double d_lowest = INFINITY, d_highest = -INFINITY, d_weight = 0, d_time = 0, d_value = 0;
    double d_tt = 0, d_tv = 0, d_vv = 0;
};

//! A Kalman filter for an angle and its rate.
class angle_filter
{
public:
    angle_filter(double first, double variance, double rate_variance);
    void predict(double elapsed, double rate_change_variance);
    //! The square of a measurement's distance, in standard deviations.
    double distance(double measured, double variance) const;
    void update(double measured, double variance);
    double angle() const { return std::clamp(d_angle, -90.0, 90.0); }
    double error() const { return std::sqrt(d_aa); }

private:
    double d_angle, d_rate = 0, d_aa, d_ar = 0, d_rr;
};

/*!
 * One peak, followed from map to map.
 *
 * Its range changes at its velocity plus a drift. An object has no drift however it manoeuvres. A
 * ghost stays at the range of its object, and so drifts by the difference of their velocities.
 * Kalman filters for the velocity, and for range and drift, say where to look next. The status
 * comes from a line through the range that the velocity leaves unexplained.
 */
class track
{
public:
    track(uint64_t number, const measurement& first, const map_extent& extent);

    //! `acceleration` is a standard deviation.
    void predict(double elapsed, double acceleration);
    //! How far from `velocity()` a detection can be.
    double velocity_gate(double variance) const;
    //! The log of the density of a detection here, or minus infinity outside the gate.
    double log_likelihood(const measurement& m) const;
    //! `evidence` is the log of how much likelier the detection is this track's than a false alarm.
    void hit(const measurement& m, double evidence);
    void miss();
    //! Whether it may be a person who has stopped, or is turning, where the clutter hides them.
    bool may_be_hidden() const;
    bool may_be_limb() const;
    //! Takes it to stand still until it is detected again.
    void halt();
    double unseen() const { return d_unseen; }

    double range() const;
    double velocity() const;
    double range_rate() const { return d_velocity + d_drift; }
    //! Whether false alarms can no longer explain the track.
    bool established() const { return d_established; }

    uint64_t id;
    track_status status = track_status::tentative; //!< by its own motion
    bool is_limb = false; //!< whether its neighbours overrule the status ghost
    double mirrored = 0;  //!< the share of its recent detections that lay at -v of a stronger track
    double power_db;
    size_t hits = 1, misses = 0;
    std::optional<angle_filter> bearing;

private:
    //! The drifts that would fit the velocity: as an object, and as the ghost of one.
    struct drifts {
        std::array<double, 8> values;
        size_t count = 0, own = 0; //!< the first `own` are an object's
        double nearest_ghost;
    };
    struct history {
        line_fit drift;  //!< the range that the velocity leaves unexplained, against time
        line_fit travel; //!< the range, against that which the velocity explains
    };
    drifts possible_drifts() const;
    double degrees_per_cell() const;
    void take_angle(const measurement& m);
    double range_innovation(const measurement& m, double change) const;
    void weigh_evidence(const measurement& m, double unwrapped);
    track_status verdict(const history& seen, const drifts& possible) const;

    map_extent d_extent;
    double d_range, d_drift = 0, d_velocity; // not wrapped
    double d_rr, d_rd = 0, d_dd, d_vv;       // their covariances
    double d_nearest;                        // where the range wraps
    double d_age = 0, d_unseen = 0, d_explained, d_score = 0, d_wander = 0;
    double d_restlessness = 0; // the mean size of the velocity's steps
    bool d_established = false, d_has_moved = false;
    history d_older, d_newer;
};

//! Shares each map's detections among the tracks, and starts and ends tracks.
class tracker
{
public:
    struct settings {
        map_extent extent;
        double acceleration; //!< a standard deviation
        size_t max_misses, max_tracks;
        double max_stop;
    };

    explicit tracker(const settings& chosen) : d_settings(chosen) {}

    //! `elapsed` is the time since the last call. Reorders the detections, and may drop the
    //! weakest. Returns how many of them found no room for a track.
    size_t update(std::vector<measurement>& detections, double elapsed);
    const std::vector<track>& tracks() const { return d_tracks; }

private:
    void compare_with_neighbours(track& one) const;

    settings d_settings;
    uint64_t d_next_id = 0;
    std::vector<track> d_tracks;
};

} // namespace gr::friqir
