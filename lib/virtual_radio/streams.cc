// SPDX-License-Identifier: GPL-3.0-or-later
#include "streams.h"

#include <SoapySDR/Errors.h>
#include <SoapySDR/Time.hpp>

#include <thread>
#include <utility>

namespace friqir::radio {
namespace {

constexpr Ticks rx_buffer = 1 << 22;
/// The air keeps that much of a peer, beside its full queue, one more write and the longest path.
constexpr Ticks shared_rx_buffer = AirFile::kept_samples - 2 * largest_tx_buffer - (1 << 19);
constexpr Ticks most_lead = 1 << 18; // of one reader over another, in lockstep
constexpr double read_time = 1e-3;   // seconds of real time for which a read gathers samples
constexpr Ticks fault_offset = 1000; // into its burst, so that the burst has begun
constexpr size_t most_reports = 1000;

} // namespace

Streams::Streams(const Settings& settings) : _settings(settings), _listener(settings)
{
    if (!settings.air.empty()) {
        _air.emplace(settings);
        _air_clock.emplace(*_air, settings);
        _listener.join(*_air);
    }
    tune({});
}

void Streams::tune(const Tuning& tuning)
{
    auto path = std::make_shared<const SignalPath>(_settings, tuning);
    const Lock lock(_mutex);
    if (_air) {
        // Once the streams have run, a new rate must not move their times for the peers.
        const Ticks fixed = _read_until > 0 || _sent_until > 0 ? now() : 0;
        if (fixed)
            _zero_ns = to_ns(fixed) - SoapySDR::ticksToTimeNs(fixed, tuning.rate);
        _air_clock->tune(tuning, fixed);
    }
    _rate = tuning.rate;
    _master_clock_rate = tuning.master_clock_rate;
    _path = std::move(path);
}

long long Streams::time()
{
    const Lock lock(_mutex);
    return to_ns(now());
}

void Streams::set_time(long long time_ns)
{
    const Lock lock(_mutex);
    _zero_ns += time_ns - to_ns(now());
}

void Streams::expect_transmitter()
{
    const Lock lock(_mutex);
    _transmits = true;
    announce();
}

/// Looks every millisecond too, since nothing signals the passing of time.
template <class Ready>
bool Streams::wait(Lock& lock, long timeout_us, Ready ready)
{
    const auto deadline = Wall::now() + std::chrono::microseconds(timeout_us);
    while (!ready()) {
        if (Wall::now() >= deadline)
            return false;
        _changed.wait_for(lock, std::chrono::milliseconds(1));
    }
    return true;
}

Ticks Streams::paced() const
{
    if (_air)
        return _air_clock->paced();
    const std::chrono::duration<double> elapsed = Wall::now() - _began;
    return Ticks(elapsed.count() * _settings.speed * _rate);
}

Ticks Streams::now() const
{
    if (!_settings.reader_clock)
        return paced();
    return _reading ? _read_until : std::max(_read_until, heard_by_peers());
}

/// Tells the peers how far the streams have got, and how far they may read.
void Streams::announce()
{
    if (!_air)
        return;
    std::optional<Ticks> hold;
    if (awaits_transmitter())
        hold = _sent_until;
    if (_settings.reader_clock && _reading)
        hold = std::min(hold.value_or(_read_until + most_lead), _read_until + most_lead);
    _air_clock->announce(_heard_until, _sent_until, hold);
}

Ticks Streams::to_ticks(long long ns) const
{
    return SoapySDR::timeNsToTicks(ns - _zero_ns, _rate);
}

long long Streams::to_ns(Ticks ticks) const
{
    return _zero_ns + SoapySDR::ticksToTimeNs(ticks, _rate);
}

void Streams::start_reading(std::optional<long long> time_ns)
{
    const Lock lock(_mutex);
    _read_until = std::max(now(), time_ns ? to_ticks(*time_ns) : 0);
    _slipped = 0;
    _reading = true;
    announce();
}

void Streams::stop_reading()
{
    const Lock lock(_mutex);
    _reading = false;
    announce();
}

int Streams::read(const Channels& channels,
                  void* const* buffers,
                  Ticks count,
                  long long& time_ns,
                  long timeout_us)
{
    const Lock one_reader(_reader);
    Lock lock(_mutex);
    count = std::min(count, most_read);
    const Ticks least = std::min(count, Ticks(read_time * _settings.speed * _rate));
    // Sleeping until they are due wakes this thread once, where waiting does at each write too.
    if (const Ticks early = _read_until + least - paced();
        _reading && 0 < early && early <= least) {
        const std::chrono::duration<double> time(double(early) / (_settings.speed * _rate));
        lock.unlock();
        std::this_thread::sleep_for(time);
        lock.lock();
    }
    Ticks available;
    do {
        wait(lock, timeout_us, [&] {
            return _reading && readable() > 0 && paced() >= _read_until + least;
        });
        if (!_reading || readable() <= 0)
            return SOAPY_SDR_TIMEOUT;
        if (skip_lost_samples())
            return SOAPY_SDR_OVERFLOW;
        available = readable();
    } while (available <= 0); // a slip may have taken all that there was

    const Ticks start = _read_until;
    count = std::min(count, available);
    if (!_losses.empty())
        count = std::min(count, _losses.begin()->first - start);
    const auto path = _path;
    _sent.forget_before(start - path->own.longest());
    auto sent = _sent.until(start + count - std::min<Ticks>(0, path->own.shortest()));
    time_ns = to_ns(start - _slipped);
    _read_until += count;
    _heard_until = _read_until;
    announce();
    const Station station = _air ? _air_clock->station() : Station();
    lock.unlock();
    _changed.notify_all();

    if (!_listener.receive(*path, sent, station, channels, buffers, start, count))
        return SOAPY_SDR_OVERFLOW;
    return int(count);
}

Ticks Streams::readable()
{
    Ticks until = paced();
    if (awaits_transmitter()) {
        // A half-duplex receiver is off from the tick at which a sample is sent.
        const Ticks lead = _settings.model.full_duplex ? _path->own.shortest() : 0;
        until = std::min(until, _sent_until + lead);
    }
    if (_air) {
        until = _air_clock->limit(_read_until, until);
        // Time passes for the peers while this receiver waits for its start time.
        if (const Ticks passed = std::min(until, _read_until); passed > _heard_until) {
            _heard_until = passed;
            announce();
        }
    }
    return until - _read_until;
}

/// Returns whether that was an overflow, after which the time stamps are right again.
bool Streams::skip_lost_samples()
{
    while (!_losses.empty() && _losses.begin()->first <= _read_until) {
        const Loss loss = _losses.extract(_losses.begin()).mapped();
        _read_until += loss.samples;
        _slipped = loss.reported ? 0 : _slipped + loss.samples;
        if (loss.reported)
            return true;
    }
    const Ticks present = std::max(now(), heard_by_peers());
    if (present - _read_until <= (_air ? shared_rx_buffer : rx_buffer))
        return false;
    _read_until = present;
    _slipped = 0;
    return true;
}

int Streams::write(const Channels& channels,
                   const void* const* buffers,
                   Ticks count,
                   std::optional<long long> time_ns,
                   bool ends_burst,
                   long timeout_us)
{
    const Lock one_writer(_writer);
    Lock lock(_mutex);
    // gr-soapy warns after 0.1 s, which a clock that is slower than real time often takes.
    timeout_us = std::max(timeout_us, 1'000'000L);
    if (!wait(lock, timeout_us, [&] { return _sent.count_from(now()) < _settings.tx_buffer; }))
        return SOAPY_SDR_TIMEOUT;
    // Peers are held before the clock is read, so that none passes the samples' time.
    _computing = true;
    if (_air && _settings.reader_clock && !std::exchange(_transmits, true))
        _sent_until = std::max(_sent_until, now()); // the receivers have run on meanwhile
    announce();
    const Ticks offered = std::exchange(count, std::min(count, _settings.tx_buffer));
    const Ticks start = place(time_ns, count), end = start + count;
    _in_burst = !ends_burst || count < offered;

    // What is late is dropped, and the rest of the burst keeps its time.
    const Ticks first = std::clamp(_muted_until, start, end);
    const Span hole{ std::clamp(_hole.start, first, end), std::clamp(_hole.end, first, end) };
    const auto path = _path;
    _sent_until = std::max(_sent_until, first);
    announce();
    lock.unlock();

    auto chunk = path->transmit(channels, buffers, first - start, first, end - first);
    for (auto* samples : { &chunk.samples, &chunk.second })
        if (!samples->empty())
            std::fill_n(samples->begin() + (hole.start - first), hole.end - hole.start, Sample());
    if (_air && first < end)
        _air->send(chunk);

    lock.lock();
    _computing = false;
    if (first < end)
        _sent.append(std::move(chunk));
    _sent.forget_before(now() - rx_buffer - path->own.longest());
    _sent_until = std::max(_sent_until, end);
    announce();
    lock.unlock();
    _changed.notify_all();
    return int(count);
}

void Streams::end_burst()
{
    const Lock lock(_mutex);
    _in_burst = false;
}

void Streams::stop_writing()
{
    const Lock lock(_mutex);
    _transmits = _transmits && !_air;
    announce();
}

/// The time of the next samples. Notes and reports what of them is lost.
Ticks Streams::place(std::optional<long long> time_ns, Ticks count)
{
    // The reader's clock never overtakes the transmitter, so by that clock the host is never slow,
    // unless peers have gone on without it.
    const Ticks earliest = std::max(_settings.reader_clock ? heard_by_peers() : now(), _sent_until);
    const Ticks start = time_ns ? to_ticks(*time_ns) : earliest;
    if (!_in_burst)
        begin_burst(start, time_ns.has_value());
    else if (!_settings.model.ideal && earliest > _sent_until && _muted_until < _sent_until)
        report(SOAPY_SDR_UNDERFLOW, _sent_until);
    drop_late(start, earliest);
    if (_hole.start < _hole.end && start <= _hole.start && _hole.start < start + count)
        report(SOAPY_SDR_UNDERFLOW, _hole.start);
    return start;
}

void Streams::begin_burst(Ticks start, bool timed)
{
    const auto lost = [&](const Faults& faults) {
        const auto found = faults.find(_bursts);
        return found == faults.end() ? 0 : found->second;
    };
    _burst_was_late = false;
    _muted_until = start;
    drop_late(start, start + lost(_settings.late));
    if (timed && _bursts > 0) {
        // The FPGA needs some ticks of the master clock between two bursts.
        const double gap = double(_settings.model.burst_gap_ticks) * _rate / _master_clock_rate;
        drop_late(start, _sent_until + Ticks(std::ceil(gap - 1e-6)));
    }

    const Ticks fault = start + fault_offset;
    _hole = { fault, fault + lost(_settings.underflows) };
    if (const Ticks samples = lost(_settings.overflows))
        _losses.emplace(fault, Loss{ samples, true });
    if (const Ticks samples = lost(_settings.slips))
        _losses.emplace(fault, Loss{ samples, false });
    _bursts++;
}

/// Drops each packet from `start` on that begins before `until`. A burst is reported once.
void Streams::drop_late(Ticks start, Ticks until)
{
    if (until <= start)
        return;
    const Ticks packet = _settings.model.packet_samples;
    _muted_until = std::max(_muted_until, start + (until - start + packet - 1) / packet * packet);
    if (!std::exchange(_burst_was_late, true))
        report(SOAPY_SDR_TIME_ERROR, start);
}

void Streams::report(int error, Ticks time)
{
    if (_reports.size() < most_reports)
        _reports.push_back({ error, to_ns(time) });
    _reported.notify_all();
}

std::optional<Streams::Report> Streams::next_report(long timeout_us)
{
    Lock lock(_mutex);
    const std::chrono::microseconds timeout(timeout_us);
    if (!_reported.wait_for(lock, timeout, [&] { return !_reports.empty(); }))
        return std::nullopt;
    const auto next = _reports.front();
    _reports.pop_front();
    return next;
}

} // namespace friqir::radio
