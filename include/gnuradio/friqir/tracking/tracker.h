// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/tracking/track.h>

namespace gr::friqir {

//! Shares each map's detections among the tracks, and starts and ends tracks. Units: see track.h.
class tracker
{
public:
    struct settings {
        map_extent extent;
        double acceleration; //!< a standard deviation
        size_t max_misses, max_tracks;
    };

    explicit tracker(const settings& chosen) : d_settings(chosen) {}

    //! `elapsed` is the time since the last call. Reorders the detections, and may drop the
    //! weakest.
    void update(std::vector<measurement>& detections, double elapsed);
    const std::vector<track>& tracks() const { return d_tracks; }

private:
    struct pairing {
        double log_likelihood;
        bool established;
        uint32_t track, detection;
    };

    void list_pairings(const std::vector<measurement>& detections);
    void start_tracks(const std::vector<measurement>& detections);

    settings d_settings;
    uint64_t d_next_id = 0;
    std::vector<track> d_tracks;
    std::vector<pairing> d_pairings;
    std::vector<uint8_t> d_taken, d_fed;
    std::vector<measurement> d_spare;
};

} // namespace gr::friqir
