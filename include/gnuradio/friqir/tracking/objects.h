// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/tracking/tracker.h>

#include <unordered_map>

namespace gr::friqir {

// Objects count in metres, seconds and degrees, as the limits of a body are known in those.

//! A track, as one map leaves it.
struct sighting {
    uint64_t track;
    track_status status;
    bool is_missed;
    double range, velocity, power_db;
    std::optional<double> angle;
    double angle_error;
};

//! One physical thing. Its place is that of its lead, which for a walker is the torso's peak.
struct radar_object {
    sighting lead;
    std::optional<uint64_t> id; //!< given when it is first reported
    size_t hits = 1, misses = 0, needed_hits = 0;
    double strength_db = 0; //!< the usual power of its lead
    double pace = 0;        //!< its highest recent speed, or 0 if it has not moved lately
    double standing = 0;    //!< the time for which nothing else has explained it, less the rest
    double unseen = 0;
    double since_limbs = INFINITY, since_swing = INFINITY; //!< since any part, and a jumping one
    double since_several = INFINITY;                       //!< since two or more weak parts
};

//! Groups each map's tracks into objects, and follows those. docs/objects.md gives the rules.
class object_tracker
{
public:
    struct settings {
        double range_cell, velocity_cell;
        double range_period, velocity_period; //!< at which the map wraps around
        double ghost_range, ghost_velocity;   //!< how far the design rule moves an image
        double radius, max_stop;
        size_t max_misses;
    };

    explicit object_tracker(const settings& chosen) : d_settings(chosen) {}

    //! Gives the objects to report, oldest first. `elapsed` is the time since the last call.
    //! A peak over `sure_db` is no false alarm, and so needs no second map.
    std::vector<radar_object>
    update(const std::vector<sighting>& tracks, double elapsed, double sure_db);

private:
    //! The latest detections of a track, as far back as its velocity has held still.
    struct run {
        double mean = 0, duration = 0;
        size_t count = 0;
        void add(double velocity, double tolerance, double elapsed);
    };
    struct steadiness {
        run exact, rough;
    };
    struct peak : sighting {
        steadiness held;
        bool is_taken = false;
    };
    //! What an object has in the present map.
    struct share {
        const peak* lead = nullptr;
        bool has_limbs = false, has_swung = false;
    };

    // object_parts.cc: what explains a peak.
    double range_gap(double a, double b) const;
    double velocity_gap(double a, double b) const;
    double reach() const;
    bool is_moving(double velocity) const;
    bool is_at_antenna(double range) const;
    bool may_be_person(const radar_object& one) const;
    bool share_angle(const sighting& a, const sighting& b, bool is_person) const;
    bool is_image(const peak& one) const;
    bool is_rigid_part(const peak& part, const peak& lead) const;
    bool is_in_swing(const peak& part, size_t object, bool either_way) const;
    bool has_opposite_limb(const peak& part, size_t object) const;
    bool has_several_limbs(size_t object) const;
    bool is_limb(const peak& part, size_t object, bool is_new) const;
    bool moves_by_itself(const peak& part, size_t object) const;
    std::optional<size_t> owner_of(const peak& part, size_t except) const;
    bool may_be_mixture(const peak& one) const;

    // objects.cc: following them.
    void take_peaks(const std::vector<sighting>& tracks, double elapsed);
    void predict(radar_object& one, double elapsed) const;
    double mismatch(const radar_object& one, const peak& found) const;
    void claim_leads();
    void place(peak& found);
    std::optional<size_t> returning(const sighting& found) const;
    void follow(size_t object, double elapsed);
    void name_new_objects(double elapsed, double sure_db);
    void name(size_t object);
    bool is_lost(const radar_object& one) const;
    bool is_shown(const radar_object& one) const;

    settings d_settings;
    uint64_t d_next_id = 0;
    double d_alarms = 0, d_alarm_db = INFINITY; //!< false alarms in a map, and the weakest's power
    std::vector<radar_object> d_objects;
    std::vector<share> d_shares; //!< one for each object
    std::vector<peak> d_peaks;   //!< strongest first
    std::unordered_map<uint64_t, steadiness> d_held;
};

} // namespace gr::friqir
