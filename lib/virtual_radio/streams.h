// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "air.h"

#include <SoapySDR/Errors.h>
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

    explicit Streams(const Settings& settings) : _settings(settings), _air(settings)
    {
        _air.tune(_rate, 0, 0);
    }

    void tune(double rate, double carrier, double offset)
    {
        const Lock lock(_mutex);
        _rate = rate;
        _air.tune(rate, carrier, offset);
    }

    long long time()
    {
        const Lock lock(_mutex);
        return to_ns(now());
    }

    void set_time(long long time_ns)
    {
        const Lock lock(_mutex);
        _zero_ns += time_ns - to_ns(now());
    }

    /// From now on the reader's clock waits for the transmitter.
    void expect_transmitter()
    {
        const Lock lock(_mutex);
        _transmits = true;
    }

    void start_reading(std::optional<long long> time_ns)
    {
        const Lock lock(_mutex);
        _read_until = std::max(now(), time_ns ? to_ticks(*time_ns) : 0);
        _reading = true;
    }

    void stop_reading()
    {
        const Lock lock(_mutex);
        _reading = false;
    }

    int read(Sample* samples, Ticks count, long long& time_ns, long timeout_us)
    {
        Lock lock(_mutex);
        count = std::min(count, packet);
        wait(lock, timeout_us, [&] {
            return _reading && readable() > 0 && paced() >= _read_until + count;
        });
        if (!_reading || readable() <= 0)
            return SOAPY_SDR_TIMEOUT;
        if (skip_lost_samples())
            return SOAPY_SDR_OVERFLOW;

        count = std::min(count, readable());
        if (!_overflows.empty())
            count = std::min(count, _overflows.begin()->first - _read_until);
        _air.forget_before(_read_until);
        _air.receive(_read_until, samples, count);
        time_ns = to_ns(_read_until);
        _read_until += count;
        _changed.notify_all();
        return int(count);
    }

    int write(const Sample* samples,
              Ticks count,
              std::optional<long long> time_ns,
              bool ends_burst,
              long timeout_us)
    {
        Lock lock(_mutex);
        // gr-soapy warns after 0.1 s, which a clock that is slower than real time often takes.
        timeout_us = std::max(timeout_us, 1'000'000L);
        if (!wait(lock, timeout_us, [&] { return _air.queued_from(now()) < tx_buffer; }))
            return SOAPY_SDR_TIMEOUT;
        // The reader's clock never overtakes the transmitter, so by that clock nothing is late.
        const Ticks earliest = _settings.reader_clock ? _sent_until : std::max(now(), _sent_until);
        const Ticks start = time_ns ? to_ticks(*time_ns) : earliest;
        if (!_in_burst)
            begin_burst(start);
        _in_burst = !ends_burst;

        // What is late is dropped, and the rest of the burst keeps its time.
        const Ticks lost = std::clamp<Ticks>(std::max(earliest, _muted_until) - start, 0, count);
        if (lost && !_burst_was_late && _late.size() < most_reports) {
            _burst_was_late = true;
            _late.push_back(to_ns(start));
            _reported.notify_all();
        }
        if (lost < count)
            _air.transmit(start + lost, samples + lost, count - lost);
        _air.forget_before(now() - rx_buffer);
        _sent_until = std::max(_sent_until, start + count);
        _changed.notify_all();
        return int(count);
    }

    /// Waits for the time of a late burst.
    std::optional<long long> next_late(long timeout_us)
    {
        Lock lock(_mutex);
        const std::chrono::microseconds timeout(timeout_us);
        if (!_reported.wait_for(lock, timeout, [&] { return !_late.empty(); }))
            return std::nullopt;
        const auto time_ns = _late.front();
        _late.pop_front();
        return time_ns;
    }

private:
    static constexpr Ticks rx_buffer = 1 << 22, tx_buffer = 1 << 20;
    static constexpr Ticks overflow_offset = 1000; // into its burst, so that the burst has begun
    static constexpr size_t most_reports = 1000;

    using Lock = std::unique_lock<std::mutex>;
    using Wall = std::chrono::steady_clock;

    Ticks paced() const
    {
        const std::chrono::duration<double> elapsed = Wall::now() - _began;
        return Ticks(elapsed.count() * _settings.speed * _rate);
    }

    Ticks now() const { return _settings.reader_clock ? _read_until : paced(); }

    Ticks readable() const
    {
        Ticks until = paced();
        if (_settings.reader_clock && _transmits)
            until = std::min(until, _air.settled_until(_sent_until));
        return until - _read_until;
    }

    bool skip_lost_samples()
    {
        if (!_overflows.empty() && _overflows.begin()->first <= _read_until) {
            _read_until += _overflows.begin()->second;
            _overflows.erase(_overflows.begin());
            return true;
        }
        if (now() - _read_until <= rx_buffer)
            return false;
        _read_until = now();
        return true;
    }

    void begin_burst(Ticks start)
    {
        _burst_was_late = false;
        const auto late = _settings.late.find(_bursts),
                   overflow = _settings.overflows.find(_bursts);
        _muted_until = late == _settings.late.end() ? 0 : start + late->second;
        if (overflow != _settings.overflows.end())
            _overflows[start + overflow_offset] = overflow->second;
        _bursts++;
    }

    Ticks to_ticks(long long ns) const { return SoapySDR::timeNsToTicks(ns - _zero_ns, _rate); }
    long long to_ns(Ticks ticks) const { return _zero_ns + SoapySDR::ticksToTimeNs(ticks, _rate); }

    /// Looks every millisecond too, since nothing signals the passing of time.
    template <class Ready>
    bool wait(Lock& lock, long timeout_us, Ready ready)
    {
        const auto deadline = Wall::now() + std::chrono::microseconds(timeout_us);
        while (!ready()) {
            if (Wall::now() >= deadline)
                return false;
            _changed.wait_for(lock, std::chrono::milliseconds(1));
        }
        return true;
    }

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
