// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sample_clock.h"
#include "settings.h"
#include "tuning.h"

#include <SoapySDR/Device.hpp>

#include <chrono>
#include <mutex>

namespace friqir::radio {

/// The half of a SoapySDR device that is set and read back: all but its time and its streams.
///
/// As drivers do, it clips frequencies, gains and bandwidths silently, and refuses unknown names.
/// Channels share one sample rate, and each direction has one oscillator and one bandwidth.
class Controls : public SoapySDR::Device
{
public:
    using string = std::string;
    static constexpr const char* serial = "virtual";

    explicit Controls(const SoapySDR::Kwargs& arguments);

    string getDriverKey() const override { return "friqir"; }
    string getHardwareKey() const override { return _model.title; }
    SoapySDR::Kwargs getHardwareInfo() const override { return { { "serial", serial } }; }
    size_t getNumChannels(int) const override { return _model.channels; }
    bool getFullDuplex(int, size_t) const override { return _model.full_duplex; }

    void setFrontendMapping(int way, const string& mapping) override;
    string getFrontendMapping(int way) const override;

    Names listAntennas(int way, size_t) const override { return _model.ways.at(way).antennas; }
    void setAntenna(int way, size_t channel, const string& name) override;
    string getAntenna(int way, size_t channel) const override;

    Names listGains(int, size_t) const override { return { "PGA" }; }
    SoapySDR::Range getGainRange(int way, size_t, const string&) const override;
    void setGain(int way, size_t channel, const string&, double gain) override;
    double getGain(int way, size_t channel, const string&) const override;

    bool hasDCOffsetMode(int, size_t) const override { return _model.dc_removal; }
    void setDCOffsetMode(int way, size_t channel, bool automatic) override;
    bool getDCOffsetMode(int way, size_t channel) const override;
    bool hasIQBalanceMode(int, size_t) const override { return _model.iq_balance; }

    Names listFrequencies(int, size_t) const override { return { "RF" }; }
    SoapySDR::RangeList getFrequencyRange(int, size_t, const string&) const override;
    void
    setFrequency(int way, size_t, const string&, double freq, const SoapySDR::Kwargs&) override;
    double getFrequency(int way, size_t, const string&) const override;

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override;
    void setSampleRate(int way, size_t, double rate) override;
    double getSampleRate(int, size_t) const override;
    void setMasterClockRate(double rate) override;
    double getMasterClockRate() const override;

    SoapySDR::RangeList getBandwidthRange(int, size_t) const override;
    void setBandwidth(int way, size_t, double bandwidth) override;
    double getBandwidth(int way, size_t) const override;

    Names listClockSources() const override { return _model.clock_sources; }
    void setClockSource(const string& source) override;
    string getClockSource() const override;
    Names listTimeSources() const override { return _model.time_sources; }
    void setTimeSource(const string& source) override;
    string getTimeSource() const override;

    Names listSensors() const override;
    SoapySDR::ArgInfo getSensorInfo(const string& key) const override;
    string readSensor(const string& key) const override;
    Names listSensors(int, size_t) const override;
    SoapySDR::ArgInfo getSensorInfo(int, size_t, const string& key) const override;
    string readSensor(int way, size_t, const string& key) const override;

protected:
    /// Is called after each change, with the controls locked.
    virtual void apply(const Tuning& tuning) = 0;

    /// Makes the radio ready to stream these channels, or refuses them.
    void use_channels(int way, const std::vector<size_t>& channels);
    void release_channels();

    const Settings _settings;
    const Model& _model = _settings.model;

private:
    using Lock = std::lock_guard<std::mutex>;
    using Wall = std::chrono::steady_clock;

    struct Channel {
        string antenna;
        double gain = 0;
        bool dc_removal = true;
    };
    struct Way {
        std::vector<Channel> channels;
        std::vector<size_t> front_ends; ///< of the channels in the subdevice mapping
        double freq = 0, bandwidth = 0;
        std::uint64_t tunes = 0;
        std::optional<Wall::time_point> tuned_at;
    };

    void set_clock(double rate, double master_clock_rate, size_t channels);
    void check_source(const string& key, const string& source, const Names& options) const;
    void changed();

    mutable std::mutex _mutex;
    std::array<Way, 2> _ways;
    double _asked_rate = 1e6, _asked_master_clock_rate = 0;
    size_t _streamed_channels = 1;
    SampleClock _clock{ 1e6, 1e6 };
    string _clock_source, _time_source;
};

} // namespace friqir::radio
