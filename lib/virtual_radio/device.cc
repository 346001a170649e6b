// SPDX-License-Identifier: GPL-3.0-or-later
// The virtual radio as SoapySDR sees it, and through uhd-soapysdr as UHD does.
#include "streams.h"

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <array>

namespace friqir::radio {
namespace {

using Names = std::vector<std::string>;
using SoapySDR::Kwargs, SoapySDR::Range, SoapySDR::RangeList, SoapySDR::Stream;
using std::string;

constexpr int tx = SOAPY_SDR_TX, rx = SOAPY_SDR_RX;
constexpr double least_rate = 1e3, most_rate = 1e9, least_freq = 1e6, most_freq = 1e11;

class Device : public SoapySDR::Device
{
public:
    explicit Device(const Kwargs& arguments) : _settings(arguments), _streams(_settings) {}

    string getDriverKey() const override { return "friqir"; }
    string getHardwareKey() const override { return "FRIQIR virtual radio"; }
    size_t getNumChannels(int) const override { return 1; }
    bool getFullDuplex(int, size_t) const override { return true; }

    // Flowgraphs written for hardware set these. They are kept, and change nothing.
    Names listAntennas(int way, size_t) const override
    {
        return way == tx ? Names{ "TX/RX", "TX" } : Names{ "RX2", "TX/RX", "RX" };
    }
    void setAntenna(int way, size_t, const string& name) override { _ways[way].antenna = name; }
    string getAntenna(int way, size_t) const override { return _ways[way].antenna; }
    Names listGains(int, size_t) const override { return { "PGA" }; }
    Range getGainRange(int, size_t, const string&) const override { return { 0, 90, 0.25 }; }
    void setGain(int way, size_t, const string&, double gain) override { _ways[way].gain = gain; }
    double getGain(int way, size_t, const string&) const override { return _ways[way].gain; }
    bool hasDCOffsetMode(int, size_t) const override { return true; }
    bool hasIQBalanceMode(int, size_t) const override { return true; }
    Names listSensors(int, size_t) const override { return { "lo_locked" }; }
    string readSensor(int, size_t, const string&) const override { return "true"; }
    SoapySDR::ArgInfo getSensorInfo(int, size_t, const string& key) const override
    {
        SoapySDR::ArgInfo info;
        info.key = info.name = key;
        info.type = SoapySDR::ArgInfo::BOOL;
        return info;
    }

    Names listFrequencies(int, size_t) const override { return { "RF" }; }
    RangeList getFrequencyRange(int, size_t, const string&) const override
    {
        return { { least_freq, most_freq } };
    }
    void setFrequency(int way, size_t, const string&, double freq, const Kwargs&) override
    {
        _asked_freq = std::clamp(freq, least_freq, most_freq);
        _ways[way].freq = _asked_freq + (way == rx ? _settings.rx_detune : 0);
        retune();
    }
    double getFrequency(int way, size_t, const string&) const override { return _ways[way].freq; }

    RangeList getSampleRateRange(int, size_t) const override
    {
        return { { least_rate, most_rate } };
    }
    RangeList getBandwidthRange(int, size_t) const override { return { { 0, most_rate } }; }
    void setSampleRate(int way, size_t, double rate) override
    {
        _rate = std::clamp(rate, least_rate, most_rate);
        if (const double clock = _settings.master_clock_rate; clock > 0)
            _rate = clock / std::max(1.0, std::round(clock / _rate));
        if (way == tx)
            _streams.expect_transmitter();
        retune();
    }
    double getSampleRate(int, size_t) const override { return _rate; }
    double getMasterClockRate() const override
    {
        return std::max(_settings.master_clock_rate, _rate);
    }

    bool hasHardwareTime(const string&) const override { return true; }
    long long getHardwareTime(const string& what) const override
    {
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
    size_t getStreamMTU(Stream*) const override { return Streams::packet; }
    Stream*
    setupStream(int way, const string& format, const std::vector<size_t>&, const Kwargs&) override
    {
        if (format != SOAPY_SDR_CF32)
            throw std::invalid_argument("the virtual radio streams complex floats only");
        return reinterpret_cast<Stream*>(&_ways[way]);
    }
    void closeStream(Stream*) override {}
    int activateStream(Stream* stream, int flags, long long time_ns, size_t count) override
    {
        if (count)
            return SOAPY_SDR_NOT_SUPPORTED;
        if (is_rx(stream))
            _streams.start_reading(time_if(flags, time_ns));
        return 0;
    }
    int deactivateStream(Stream* stream, int, long long) override
    {
        if (is_rx(stream)) // UHD deactivates the other after each burst, which is still queued
            _streams.stop_reading();
        return 0;
    }
    int readStream(Stream*,
                   void* const* buffers,
                   size_t count,
                   int& flags,
                   long long& time_ns,
                   long timeout_us) override
    {
        flags = SOAPY_SDR_HAS_TIME;
        return _streams.read(static_cast<Sample*>(buffers[0]), Ticks(count), time_ns, timeout_us);
    }
    int writeStream(Stream*,
                    const void* const* buffers,
                    size_t count,
                    int& flags,
                    long long time_ns,
                    long timeout_us) override
    {
        const auto* samples = static_cast<const Sample*>(buffers[0]);
        const bool ends = flags & SOAPY_SDR_END_BURST;
        return _streams.write(samples, Ticks(count), time_if(flags, time_ns), ends, timeout_us);
    }
    int readStreamStatus(
        Stream*, size_t& channels, int& flags, long long& time_ns, long timeout_us) override
    {
        const auto late = _streams.next_late(timeout_us);
        if (!late)
            return SOAPY_SDR_TIMEOUT;
        channels = 1;
        flags = SOAPY_SDR_HAS_TIME;
        time_ns = *late;
        return SOAPY_SDR_TIME_ERROR;
    }

private:
    struct Way {
        string antenna;
        double gain = 0, freq = 0;
    };

    static std::optional<long long> time_if(int flags, long long time_ns)
    {
        return flags & SOAPY_SDR_HAS_TIME ? std::optional(time_ns) : std::nullopt;
    }
    bool is_rx(Stream* stream) { return stream == reinterpret_cast<Stream*>(&_ways[rx]); }
    void retune()
    {
        // With no transmitter, a file is played on the frequency that was asked for.
        const double carrier = _ways[tx].freq > 0 ? _ways[tx].freq : _asked_freq;
        _streams.tune(_rate, carrier, carrier - _ways[rx].freq);
    }

    const Settings _settings;
    mutable Streams _streams;
    std::array<Way, 2> _ways;
    double _rate = 1e6, _asked_freq = 0;
};

/// Only when named, so that it never stands in for a real radio that is unplugged.
SoapySDR::KwargsList find(const Kwargs& arguments)
{
    const auto driver = arguments.find("driver");
    if (driver == arguments.end() || driver->second != "friqir")
        return {};
    return { Kwargs{ { "serial", "virtual" }, { "label", "FRIQIR virtual radio" } } };
}

SoapySDR::Device* make(const Kwargs& arguments) { return new Device(arguments); }

const SoapySDR::Registry registration("friqir", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
} // namespace friqir::radio
