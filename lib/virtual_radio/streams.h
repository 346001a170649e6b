// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air.h"

#include <SoapySDR/Time.hpp>

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <optional>

namespace friqir::radio {

/// The sample clock, and the two streams that run on it. Any thread may call.
///
/// Times are in nanoseconds and results are SoapySDR's: a count of samples, or an error code.
class Streams
{
public:
    static constexpr Ticks packet = 1 << 14;

    explicit Streams(const Settings& settings);

    void tune(double rate, double carrier, double offset);
    long long time();
    void set_time(long long time_ns);

    /// From now on the reader's clock waits for the transmitter.
    void expect_transmitter();
    void start_reading(std::optional<long long> time_ns);
    void stop_reading();

    int read(Sample* samples, Ticks count, long long& time_ns, long timeout_us);
    int write(const Sample* samples,
              Ticks count,
              std::optional<long long> time_ns,
              bool ends_burst,
              long timeout_us);

    /// Waits for the time of a late burst.
    std::optional<long long> next_late(long timeout_us);

private:
    using Lock = std::unique_lock<std::mutex>;
    using Wall = std::chrono::steady_clock;

    Ticks paced() const;
    Ticks now() const { return _settings.reader_clock ? _read_until : paced(); }
    Ticks readable() const;
    bool skip_lost_samples();
    void begin_burst(Ticks start);
    Ticks to_ticks(long long ns) const { return SoapySDR::timeNsToTicks(ns - _zero_ns, _rate); }
    long long to_ns(Ticks ticks) const { return _zero_ns + SoapySDR::ticksToTimeNs(ticks, _rate); }
    template <class Ready>
    bool wait(Lock& lock, long timeout_us, Ready ready);

    const Settings& _settings;
    Air _air;
    std::mutex _mutex;
    std::condition_variable _changed, _reported;

    double _rate = 1e6;
    Wall::time_point _began = Wall::now();
    long long _zero_ns = 0; ///< what the clock showed at tick 0

    bool _reading = false;
    Ticks _read_until = 0;
    std::map<Ticks, Ticks> _overflows; ///< samples to lose, by time

    bool _transmits = false, _in_burst = false, _burst_was_late = false;
    Ticks _sent_until = 0, _bursts = 0, _muted_until = 0;
    std::deque<long long> _late;
};

} // namespace friqir::radio
