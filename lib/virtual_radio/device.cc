// SPDX-License-Identifier: GPL-3.0-or-later
// The virtual radio as SoapySDR sees it, and through uhd-soapysdr as UHD does.
#include "controls.h"
#include "streams.h"

#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <list>

namespace friqir::radio {
namespace {

using SoapySDR::Kwargs, SoapySDR::Stream;

class Device : public Controls
{
public:
    explicit Device(const Kwargs& arguments) : Controls(arguments), _streams(_settings) {}

    void setSampleRate(int way, size_t channel, double rate) override
    {
        Controls::setSampleRate(way, channel, rate);
        if (way == tx)
            _streams.expect_transmitter();
    }

    bool hasHardwareTime(const string&) const override { return _model.timed_bursts; }
    long long getHardwareTime(const string& what) const override
    {
        if (!_model.timed_bursts)
            return 0;
        // UHD gives up unless this changes within a second, also when the sample clock stands.
        if (what == "PPS") {
            const auto wall = std::chrono::steady_clock::now().time_since_epoch();
            return std::chrono::floor<std::chrono::seconds>(wall).count() * 1'000'000'000LL;
        }
        return _streams.time();
    }
    void setHardwareTime(long long time_ns, const string& what) override
    {
        if (what != "CMD")
            _streams.set_time(time_ns);
    }

    Names getStreamFormats(int, size_t) const override { return { SOAPY_SDR_CF32 }; }
    size_t getStreamMTU(Stream*) const override { return Streams::most_read; }
    Stream*
    setupStream(int way, const string& format, const Channels& channels, const Kwargs&) override
    {
        if (format != SOAPY_SDR_CF32)
            throw std::invalid_argument("the virtual radio streams complex floats only");
        const OpenStream stream{ way, channels.empty() ? Channels{ 0 } : channels };
        const std::lock_guard lock(_open_mutex);
        for (const auto& other : _open)
            check_pair(stream, other);
        use_channels(way, stream.channels);
        return reinterpret_cast<Stream*>(&_open.emplace_back(stream));
    }
    void closeStream(Stream* stream) override
    {
        if (open(stream).way == tx)
            _streams.stop_writing();
        const std::lock_guard lock(_open_mutex);
        _open.remove_if([&](const OpenStream& other) { return &other == &open(stream); });
        if (_open.empty())
            release_channels();
    }
    int activateStream(Stream* stream, int flags, long long time_ns, size_t count) override
    {
        if (count)
            return SOAPY_SDR_NOT_SUPPORTED;
        if (open(stream).way == rx)
            _streams.start_reading(time_if(flags, time_ns));
        return 0;
    }
    int deactivateStream(Stream* stream, int, long long) override
    {
        if (open(stream).way == rx)
            _streams.stop_reading();
        else // UHD's bridge does this after each burst, whose samples must stay queued
            _streams.end_burst();
        return 0;
    }
    int readStream(Stream* stream,
                   void* const* buffers,
                   size_t count,
                   int& flags,
                   long long& time_ns,
                   long timeout_us) override
    {
        const int result =
            _streams.read(open(stream).channels, buffers, Ticks(count), time_ns, timeout_us);
        flags = _model.timed_bursts ? SOAPY_SDR_HAS_TIME : 0;
        if (!_model.timed_bursts)
            time_ns = 0;
        return result;
    }
    int writeStream(Stream* stream,
                    const void* const* buffers,
                    size_t count,
                    int& flags,
                    long long time_ns,
                    long timeout_us) override
    {
        const auto time = time_if(flags, time_ns);
        const bool ends = flags & SOAPY_SDR_END_BURST;
        return _streams.write(open(stream).channels, buffers, Ticks(count), time, ends, timeout_us);
    }
    int readStreamStatus(
        Stream*, size_t& channels, int& flags, long long& time_ns, long timeout_us) override
    {
        const auto report = _streams.next_report(timeout_us);
        if (!report)
            return SOAPY_SDR_TIMEOUT;
        channels = 1;
        flags = _model.timed_bursts ? SOAPY_SDR_HAS_TIME : 0;
        time_ns = _model.timed_bursts ? report->time_ns : 0;
        return report->error;
    }

private:
    struct OpenStream {
        int way;
        Channels channels;
    };

    static const OpenStream& open(Stream* stream) { return *reinterpret_cast<OpenStream*>(stream); }

    void apply(const Tuning& tuning) override { _streams.tune(tuning); }

    void check_pair(const OpenStream& one, const OpenStream& other) const
    {
        if (one.way == other.way && one.channels != other.channels)
            throw std::invalid_argument("the virtual radio has one stream in each direction: "
                                        "give both channels to one block");
        if (_model.rate_rule == RateRule::ad9361 && one.channels.size() != other.channels.size())
            throw std::invalid_argument(
                "the virtual radio's model cannot stream two channels one way and one the other: "
                "use two each way, and send zeros on the second");
    }

    std::optional<long long> time_if(int flags, long long time_ns) const
    {
        const bool timed = _model.timed_bursts && (flags & SOAPY_SDR_HAS_TIME);
        return timed ? std::optional(time_ns) : std::nullopt;
    }

    mutable Streams _streams;
    std::mutex _open_mutex;
    std::list<OpenStream> _open;
};

/// Only when named, so that it never stands in for a real radio that is unplugged.
SoapySDR::KwargsList find(const Kwargs& arguments)
{
    const auto driver = arguments.find("driver");
    if (driver == arguments.end() || driver->second != "friqir")
        return {};
    return { Kwargs{ { "serial", Device::serial }, { "label", "FRIQIR virtual radio" } } };
}

SoapySDR::Device* make(const Kwargs& arguments) { return new Device(arguments); }

const SoapySDR::Registry registration("friqir", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
} // namespace friqir::radio
