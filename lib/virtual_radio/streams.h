// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air_clock.h"
#include "signal_path.h"

#include <chrono>
#include <condition_variable>
#include <mutex>

namespace friqir::radio {

/// The sample clock, and the two streams that run on it. Any thread may call.
///
/// Times are in nanoseconds and results are SoapySDR's: a count of samples, or an error code.
/// Samples are computed outside the lock, so that neither stream waits for the other's arithmetic.
class Streams
{
public:
    static constexpr Ticks most_read = 1 << 14;

    struct Report {
        int error;
        long long time_ns;
    };

    explicit Streams(const Settings& settings);

    void tune(const Tuning& tuning);
    long long time();
    void set_time(long long time_ns);

    /// From now on the reader's clock waits for the transmitter.
    void expect_transmitter();

    void start_reading(std::optional<long long> time_ns);
    void stop_reading();
    int read(const Channels& channels,
             void* const* buffers,
             Ticks count,
             long long& time_ns,
             long timeout_us);

    int write(const Channels& channels,
              const void* const* buffers,
              Ticks count,
              std::optional<long long> time_ns,
              bool ends_burst,
              long timeout_us);
    void end_burst();

    /// On a shared air, nobody waits for the transmitter until it writes again.
    void stop_writing();

    /// Waits for a late burst or an underflow.
    std::optional<Report> next_report(long timeout_us);

private:
    using Lock = std::unique_lock<std::mutex>;
    using Wall = std::chrono::steady_clock;

    struct Loss {
        Ticks samples;
        bool reported;
    };
    struct Span {
        Ticks start = 0, end = 0;
    };

    Ticks paced() const;
    Ticks now() const;
    Ticks heard_by_peers() const { return _air_clock ? _air_clock->heard_by_peers() : 0; }
    bool awaits_transmitter() const { return _computing || (_settings.reader_clock && _transmits); }
    void announce();

    Ticks readable();
    bool skip_lost_samples();

    Ticks place(std::optional<long long> time_ns, Ticks count);
    void begin_burst(Ticks start, bool timed);
    void drop_late(Ticks start, Ticks until);
    void report(int error, Ticks time);

    Ticks to_ticks(long long ns) const;
    long long to_ns(Ticks ticks) const;

    template <class Ready>
    bool wait(Lock& lock, long timeout_us, Ready ready);

    const Settings& _settings;
    std::mutex _mutex;
    std::condition_variable _changed, _reported;
    std::shared_ptr<const SignalPath> _path;

    // These two exist on a shared air only.
    std::optional<AirFile> _air;
    std::optional<AirClock> _air_clock;
    Ticks _heard_until = 0; ///< as _read_until, but a start time does not put it in the future

    double _rate = 0, _master_clock_rate = 0;
    Wall::time_point _began = Wall::now();
    long long _zero_ns = 0; ///< what the clock showed at tick 0

    std::mutex _reader; ///< taken before _mutex; guards the listener
    Listener _listener;
    bool _reading = false;
    Ticks _read_until = 0;
    Ticks _slipped = 0;                 ///< by which the time stamps are behind
    std::multimap<Ticks, Loss> _losses; ///< by time

    std::mutex _writer; ///< taken before _mutex
    Transmission _sent;
    bool _transmits = false, _computing = false, _in_burst = false;
    bool _burst_was_late = false;
    Ticks _sent_until = 0, _bursts = 0;
    Ticks _muted_until = 0; ///< the end of the late packets
    Span _hole;             ///< of an underflow that was asked for
    std::deque<Report> _reports;
};

} // namespace friqir::radio
