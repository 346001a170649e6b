// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/circular.h"
#include <gnuradio/friqir/tracking/tracker.h>

namespace gr::friqir {
namespace {

constexpr size_t detections_per_track = 4, misses_before_established = 2;

// A body's tracks lie within so many range cells or metres, and a mirror image so near to -v.
constexpr double body_reach = 1.5, mirror_cells = 1;
// An image is weaker by the first at least. Two equal peaks may differ by the second.
constexpr double mirror_db = 18, fading_db = 3;
// A ghost is a mirror image in this share of so many detections. A limb only swings past -v.
constexpr double least_mirrored = 0.7;
constexpr size_t mirror_memory = 6;

void keep_strongest(std::vector<measurement>& detections, size_t count)
{
    std::sort(detections.begin(), detections.end(), [](const auto& a, const auto& b) {
        return a.power_db > b.power_db;
    });
    detections.resize(std::min(detections.size(), count));
}

struct pairing {
    double log_likelihood;
    bool established;
    uint32_t track, detection;
};

//! Each track with each detection in its gate: established tracks first, and then the likeliest.
std::vector<pairing> pairings_of(const std::vector<track>& tracks,
                                 const std::vector<measurement>& detections,
                                 double period)
{
    const size_t count = detections.size();
    double widest = 0;
    for (const measurement& m : detections)
        widest = std::max(widest, m.velocity_variance);

    std::vector<pairing> pairings;
    for (size_t t = 0; t < tracks.size(); t++) {
        const track& one = tracks[t];
        const double gate = one.velocity_gate(widest);
        const double lowest = centred(one.velocity() - gate, period);
        const auto is_slower = [&](const measurement& m) { return m.velocity < lowest; };
        const size_t first = std::partition_point(detections.begin(), detections.end(), is_slower) -
                             detections.begin();
        for (size_t i = first; i < first + count; i++) {
            const size_t d = i < count ? i : i - count;
            if (detections[d].velocity + (i < count ? 0 : period) > lowest + 2 * gate)
                break;
            const double fit = one.log_likelihood(detections[d]);
            if (std::isfinite(fit))
                pairings.push_back({ fit, one.established(), uint32_t(t), uint32_t(d) });
        }
    }
    std::sort(pairings.begin(), pairings.end(), [](const pairing& a, const pairing& b) {
        return a.established != b.established ? a.established : a.log_likelihood > b.log_likelihood;
    });
    return pairings;
}

//! Whether a track lies at -v of one of the moving tracks at its range, and is weak enough.
bool is_mirror_image(const track& one, const std::vector<const track*>& movers)
{
    const auto is_source = [&](const track* other) {
        return std::abs(one.velocity() + other->velocity()) <= mirror_cells &&
               other->power_db > one.power_db + (movers.size() > 1 ? mirror_db : -fading_db);
    };
    if (std::none_of(movers.begin(), movers.end(), is_source))
        return false;
    const track* torso = *std::max_element(movers.begin(), movers.end(), [](auto a, auto b) {
        return std::pair(!a->misses, a->power_db) < std::pair(!b->misses, b->power_db);
    });
    const auto is_opposite_limb = [&](const track* other) {
        const double middle = (other->velocity() + one.velocity()) / 2;
        return other != torso && !other->misses &&
               std::abs(middle - torso->velocity()) <= mirror_cells &&
               std::abs(other->power_db - one.power_db) <= fading_db;
    };
    return std::none_of(movers.begin(), movers.end(), is_opposite_limb);
}

} // namespace

//! A limb that swings back, or a track that has hopped from limb to limb, can move like a ghost.
//! Beside other moving tracks, it is one only if it keeps mirroring the torso or another limb.
void tracker::compare_with_neighbours(track& one) const
{
    one.is_limb = false;
    if (!one.may_be_limb())
        return;
    const map_extent& map = d_settings.extent;
    const double reach = body_reach / std::min(map.range_cell, 1.0);
    std::vector<const track*> movers;
    for (const track& other : d_tracks)
        if (&other != &one && std::abs(other.range() - one.range()) <= reach &&
            std::abs(other.velocity()) >= mirror_cells && other.may_be_limb())
            movers.push_back(&other);
    if (!one.misses)
        one.mirrored +=
            (is_mirror_image(one, movers) - one.mirrored) / std::min(one.hits - 1, mirror_memory);
    // A track that hops between limbs can have any range rate that is far from v_max.
    const double fastest = std::max(fastest_limb / map.velocity_cell, map.velocities / 4);
    one.is_limb = one.status == track_status::ghost && !movers.empty() &&
                  one.mirrored < least_mirrored && std::abs(one.range_rate()) <= fastest;
}

size_t tracker::update(std::vector<measurement>& detections, double elapsed)
{
    const size_t offered = detections.size(), most = detections_per_track * d_settings.max_tracks;
    if (offered > most)
        keep_strongest(detections, most);
    for (measurement& m : detections)
        m.velocity = centred(m.velocity, d_settings.extent.velocities);
    std::sort(detections.begin(), detections.end(), [](const auto& a, const auto& b) {
        return a.velocity < b.velocity;
    });
    for (track& one : d_tracks)
        one.predict(elapsed, d_settings.acceleration);

    // Whatever the established tracks leave may be false alarms, and shows how dense those are.
    const double cells = d_settings.extent.ranges * d_settings.extent.velocities;
    size_t unexplained = offered;
    std::vector<uint8_t> taken(detections.size()), fed(d_tracks.size());
    for (const pairing& pair : pairings_of(d_tracks, detections, d_settings.extent.velocities)) {
        if (taken[pair.detection] || fed[pair.track])
            continue;
        taken[pair.detection] = fed[pair.track] = 1;
        unexplained -= pair.established;
        const double evidence = pair.log_likelihood - std::log((unexplained + 1) / cells);
        d_tracks[pair.track].hit(detections[pair.detection], evidence);
    }

    const auto is_held = [&](const track& one) {
        return one.may_be_hidden() && one.unseen() <= d_settings.max_stop;
    };
    for (size_t i = 0; i < d_tracks.size(); i++) {
        if (!fed[i])
            d_tracks[i].miss();
        if (d_tracks[i].misses > d_settings.max_misses && is_held(d_tracks[i]))
            d_tracks[i].halt();
    }
    const auto is_lost = [&](const track& one) {
        return (one.misses > d_settings.max_misses && !is_held(one)) ||
               !std::isfinite(one.range() + one.velocity()) ||
               (!one.established() && one.misses > std::max(misses_before_established, one.hits));
    };
    d_tracks.erase(std::remove_if(d_tracks.begin(), d_tracks.end(), is_lost), d_tracks.end());
    for (track& one : d_tracks)
        compare_with_neighbours(one);

    std::vector<measurement> spare;
    for (size_t d = 0; d < detections.size(); d++)
        if (!taken[d])
            spare.push_back(detections[d]);
    const size_t homeless = offered - detections.size() + spare.size();
    keep_strongest(spare, d_settings.max_tracks - d_tracks.size());
    for (const measurement& m : spare)
        d_tracks.emplace_back(d_next_id++, m, d_settings.extent);
    return homeless - spare.size();
}

} // namespace gr::friqir
