// SPDX-License-Identifier: GPL-3.0-or-later
#include "controls.h"
#include "text.h"

namespace friqir::radio {

using std::string;

static_assert(tx == SOAPY_SDR_TX && rx == SOAPY_SDR_RX);

/// The front end of each channel, from a list of subdevices such as "A:B A:A".
static std::vector<size_t> front_ends_of(const Model& model, const string& mapping)
{
    std::vector<size_t> front_ends;
    if (model.ideal || mapping.empty()) {
        for (size_t channel = 0; channel < model.channels; channel++)
            front_ends.push_back(channel);
        return front_ends;
    }
    for (const auto& name : split(mapping, ' ')) {
        const size_t front_end = choose("subdevice", name, model.subdevices);
        if (std::count(front_ends.begin(), front_ends.end(), front_end))
            refuse("subdevice", mapping, "a list that names each once");
        front_ends.push_back(front_end);
    }
    return front_ends;
}

Controls::Controls(const SoapySDR::Kwargs& arguments) : _settings(arguments)
{
    for (const int way : { tx, rx }) {
        const Channel channel{ _model.ways[way].antennas[0], 0, _model.dc_removal };
        _ways[way].channels.assign(_model.channels, channel);
        _ways[way].front_ends = front_ends_of(_model, _settings.subdevices[way]);
        _ways[way].bandwidth = _model.bandwidth.high;
    }
    _asked_master_clock_rate = _settings.master_clock_rate;
    _clock = choose_clock(_model, _asked_rate, _asked_master_clock_rate, 1);
    if (!_model.clock_sources.empty())
        _clock_source = _time_source = "internal";
}

void Controls::changed()
{
    Tuning tuning;
    tuning.rate = _clock.rate;
    tuning.master_clock_rate = _clock.master_clock_rate;
    // A direction that was never tuned follows the other.
    for (const int way : { tx, rx })
        tuning.ways[way].freq = _ways[_ways[way].tunes ? way : 1 - way].freq;
    if (_model.ideal)
        return apply(tuning);

    for (const int way : { tx, rx }) {
        tuning.ways[way].bandwidth = _ways[way].bandwidth;
        tuning.ways[way].tunes = _ways[way].tunes;
        for (size_t i = 0; i < _ways[way].front_ends.size(); i++) {
            const auto& channel = _ways[way].channels[i];
            tuning.ways[way].channels[i] = { _ways[way].front_ends[i],
                                             channel.gain - _model.ways[way].reference_gain,
                                             channel.dc_removal };
        }
    }
    apply(tuning);
}

void Controls::use_channels(int way, const std::vector<size_t>& channels)
{
    const Lock lock(_mutex);
    const size_t mapped = _ways.at(way).front_ends.size();
    for (const size_t channel : channels)
        if (channel >= mapped || std::count(channels.begin(), channels.end(), channel) > 1)
            refuse("channel",
                   std::to_string(channel),
                   "under " + std::to_string(mapped) + " and named once");
    set_clock(_asked_rate, _asked_master_clock_rate, channels.size());
}

void Controls::release_channels()
{
    const Lock lock(_mutex);
    _streamed_channels = 1;
}

void Controls::setFrontendMapping(int way, const string& mapping)
{
    const Lock lock(_mutex);
    _ways.at(way).front_ends = front_ends_of(_model, mapping);
    changed();
}

string Controls::getFrontendMapping(int way) const
{
    const Lock lock(_mutex);
    Names names;
    if (!_model.subdevices.empty())
        for (const size_t front_end : _ways.at(way).front_ends)
            names.push_back(_model.subdevices[front_end]);
    return join(names, " ");
}

void Controls::setAntenna(int way, size_t channel, const string& name)
{
    if (!_model.ideal)
        choose(way == tx ? "Tx antenna" : "Rx antenna", name, listAntennas(way, channel));
    const Lock lock(_mutex);
    _ways.at(way).channels.at(channel).antenna = name;
}

string Controls::getAntenna(int way, size_t channel) const
{
    const Lock lock(_mutex);
    return _ways.at(way).channels.at(channel).antenna;
}

SoapySDR::Range Controls::getGainRange(int way, size_t, const string&) const
{
    const Range range = _model.ways.at(way).gain;
    return { range.low, range.high, range.step };
}

void Controls::setGain(int way, size_t channel, const string&, double gain)
{
    const Range range = _model.ways.at(way).gain;
    if (!_model.ideal)
        gain = std::floor(range.clip(gain) / range.step + 1e-6) * range.step;
    const Lock lock(_mutex);
    _ways[way].channels.at(channel).gain = gain;
    changed();
}

double Controls::getGain(int way, size_t channel, const string&) const
{
    const Lock lock(_mutex);
    return _ways.at(way).channels.at(channel).gain;
}

void Controls::setDCOffsetMode(int way, size_t channel, bool automatic)
{
    if (automatic && !_model.dc_removal)
        refuse("automatic DC removal", "on", "off, as this model has none");
    const Lock lock(_mutex);
    _ways.at(way).channels.at(channel).dc_removal = automatic;
    changed();
}

bool Controls::getDCOffsetMode(int way, size_t channel) const
{
    const Lock lock(_mutex);
    return _ways.at(way).channels.at(channel).dc_removal;
}

SoapySDR::RangeList Controls::getFrequencyRange(int, size_t, const string&) const
{
    return { { _model.frequency.low, _model.frequency.high } };
}

void Controls::setFrequency(int way, size_t, const string&, double freq, const SoapySDR::Kwargs&)
{
    const Lock lock(_mutex);
    auto& tuned = _ways.at(way);
    tuned.freq = choose_frequency(_model, freq);
    tuned.tunes++;
    tuned.tuned_at = Wall::now();
    changed();
}

double Controls::getFrequency(int way, size_t, const string&) const
{
    const Lock lock(_mutex);
    const auto& tuned = _ways.at(way);
    return tuned.freq + (way == rx && tuned.tunes ? _settings.rx_detune : 0);
}

/// Changes nothing if the driver would refuse.
void Controls::set_clock(double rate, double master_clock_rate, size_t channels)
{
    _clock = choose_clock(_model, rate, master_clock_rate, channels);
    _asked_rate = rate;
    _asked_master_clock_rate = master_clock_rate;
    _streamed_channels = channels;
    changed();
}

SoapySDR::RangeList Controls::getSampleRateRange(int, size_t) const
{
    return { { _model.rate.low, _model.rate.high } };
}

void Controls::setSampleRate(int, size_t, double rate)
{
    const Lock lock(_mutex);
    set_clock(rate, _asked_master_clock_rate, _streamed_channels);
}

double Controls::getSampleRate(int, size_t) const
{
    const Lock lock(_mutex);
    return _clock.rate;
}

void Controls::setMasterClockRate(double rate)
{
    const Lock lock(_mutex);
    if (_model.rate_rule != RateRule::any)
        set_clock(_asked_rate, rate, _streamed_channels);
}

double Controls::getMasterClockRate() const
{
    const Lock lock(_mutex);
    return _clock.master_clock_rate;
}

SoapySDR::RangeList Controls::getBandwidthRange(int, size_t) const
{
    return { { _model.bandwidth.low, _model.bandwidth.high } };
}

void Controls::setBandwidth(int way, size_t, double bandwidth)
{
    const Lock lock(_mutex);
    // gr-soapy's blocks pass 0 to leave the choice to the driver.
    _ways.at(way).bandwidth =
        bandwidth > 0 ? _model.bandwidth.clip(bandwidth) : _model.bandwidth.high;
    changed();
}

double Controls::getBandwidth(int way, size_t) const
{
    const Lock lock(_mutex);
    return _ways.at(way).bandwidth;
}

void Controls::check_source(const string& key, const string& source, const Names& options) const
{
    if (_model.ideal)
        return;
    choose(key, source, options);
    if (source == "gpsdo" && _settings.reference != "gpsdo")
        refuse(key, source, "another, as no GPSDO is fitted without reference=gpsdo");
}

void Controls::setClockSource(const string& source)
{
    check_source("clock source", source, _model.clock_sources);
    const Lock lock(_mutex);
    _clock_source = source;
}

string Controls::getClockSource() const
{
    const Lock lock(_mutex);
    return _clock_source;
}

void Controls::setTimeSource(const string& source)
{
    check_source("time source", source, _model.time_sources);
    const Lock lock(_mutex);
    _time_source = source;
}

string Controls::getTimeSource() const
{
    const Lock lock(_mutex);
    return _time_source;
}

Names Controls::listSensors() const
{
    return _model.lock_sensors ? Names{ "ref_locked" } : Names{};
}

Names Controls::listSensors(int, size_t) const
{
    return _model.lock_sensors ? Names{ "lo_locked" } : Names{};
}

/// It carries the reading, as SoapyUHD's does, since that is all that gr-soapy's Python reads.
static SoapySDR::ArgInfo sensor_info(const string& key, const string& reading)
{
    SoapySDR::ArgInfo info;
    info.key = info.name = key;
    info.type = SoapySDR::ArgInfo::BOOL;
    info.value = reading;
    return info;
}

SoapySDR::ArgInfo Controls::getSensorInfo(const string& key) const
{
    return sensor_info(key, readSensor(key));
}

SoapySDR::ArgInfo Controls::getSensorInfo(int way, size_t channel, const string& key) const
{
    return sensor_info(key, readSensor(way, channel, key));
}

string Controls::readSensor(const string& key) const
{
    choose("sensor", key, listSensors());
    const auto source = getClockSource();
    const bool locked =
        source == "internal" ? _model.internal_ref_locks : source == _settings.reference;
    return _model.ideal || locked ? "true" : "false";
}

string Controls::readSensor(int way, size_t channel, const string& key) const
{
    choose("sensor", key, listSensors(way, channel));
    const Lock lock(_mutex);
    const auto& tuned_at = _ways.at(way).tuned_at;
    const std::chrono::duration<double> lock_time(_settings.lock_time);
    return !tuned_at || Wall::now() - *tuned_at >= lock_time ? "true" : "false";
}

} // namespace friqir::radio
