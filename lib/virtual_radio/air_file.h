// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "settings.h"
#include "signals.h"

#include <limits>

namespace friqir::radio {

constexpr double never = std::numeric_limits<double>::infinity();

/// What a radio tells its peers. Times are seconds on the air's clock.
struct Station {
    double origin = 0;  ///< the time of its tick 0
    double rate = 0;    ///< its ticks a second, with the crystal's error; 0 in an unused place
    double crystal = 1; ///< its crystal's frequency over the nominal one
    double freq = 0, bandwidth = 0; ///< of its transmitter, as they are set
    double heard = 0, sent = 0;     ///< how far its streams have got
    double hold = never;            ///< peers are to read no further yet

    double time(Ticks ticks) const { return origin + double(ticks) / rate; }
    Ticks ticks(double seconds) const { return Ticks(std::floor((seconds - origin) * rate)); }
};

/// The memory that the radios on one air share. Each has a place, which only it writes.
///
/// Reading and writing take no lock, so a radio that is stopped or killed blocks nobody. A place is
/// claimed by a lock on the file, which the kernel releases when its process ends.
class AirFile
{
public:
    static constexpr size_t places = 4;
    static constexpr Ticks kept_samples = 1 << 22; ///< of each transmitter

    /// Joins the air, or throws std::invalid_argument to say why not.
    explicit AirFile(const Settings& settings);
    ~AirFile();

    size_t own_place() const { return _place; }

    /// The places of the other radios, whether they are in use or not.
    const std::vector<size_t>& peers() const { return _peers; }
    bool is_alive(size_t place) const;

    /// Seconds of the machine's monotonic clock since the first radio joined, times the speed.
    double paced() const;

    /// One thread at a time may announce, and one may send.
    void announce(const Station& station);
    Station station(size_t place) const;

    /// It must not start before the end of the last.
    void send(const Transmission::Chunk& chunk);

    /// What a peer has sent between two of its ticks, or nothing if that is no longer kept.
    std::optional<Transmission> sent(size_t place, Ticks start, Ticks end) const;

private:
    struct Layout;
    struct Descriptor {
        int number = -1;
        ~Descriptor();
    };
    struct Unmap {
        void operator()(Layout* layout) const;
    };

    void open_and_lock();
    void map();
    void agree_on_clock(const Settings& settings);
    void take_place(bool reader_clock);
    bool is_alone() const;
    bool is_at_its_path() const;
    void reserve(const void* start, size_t bytes) const;
    [[noreturn]] void fail(const std::string& reason) const;

    const std::string _folder, _path;
    Descriptor _file;
    std::unique_ptr<Layout, Unmap> _shared;
    size_t _place = places;
    std::vector<size_t> _peers;
    std::optional<Ticks> _sent_until;
};

} // namespace friqir::radio
