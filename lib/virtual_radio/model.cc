// SPDX-License-Identifier: GPL-3.0-or-later
#include "model.h"
#include "text.h"

#include <map>

namespace friqir::radio {
namespace {

constexpr const char* table_text =
#include "radios.inc"
    ;

/// The words of each figure's value.
using Row = std::map<std::string, Names>;

std::map<std::string, Row> read_table()
{
    std::map<std::string, Row> table;
    std::string section;
    for (const auto& line : split(table_text, '\n')) {
        if (line.empty() || line[0] == '#')
            continue;
        if (line[0] == '[') {
            section = line.substr(1, line.size() - 2);
        } else if (section != "sources") {
            const auto words = split(line.substr(0, line.find(" | ")), ' ');
            table[section][words.at(0)] = Names(words.begin() + 2, words.end());
        }
    }
    return table;
}

struct Figures {
    Row row;

    bool has(const std::string& key) const { return row.count(key); }
    Names names(const std::string& key) const { return has(key) ? row.at(key) : Names{}; }
    bool flag(const std::string& key) const { return row.at(key).at(0) == "yes"; }
    double number(const std::string& key, size_t place = 0) const
    {
        return to_number(row.at(key).at(place)).value();
    }
    Range range(const std::string& key) const
    {
        return { number(key, 0), number(key, 1), row.at(key).size() > 2 ? number(key, 2) : 0 };
    }
    Curve curve(const std::string& key) const
    {
        Curve curve;
        curve.points.clear();
        for (const auto& point : row.at(key)) {
            const auto parts = split(point, ':');
            curve.points.emplace_back(to_number(parts.at(0)).value(),
                                      to_number(parts.at(1)).value());
        }
        return curve;
    }
};

} // namespace

double Curve::operator()(double at) const
{
    if (at <= points.front().first)
        return points.front().second;
    for (size_t i = 1; i < points.size(); i++) {
        const auto [at0, value0] = points[i - 1];
        const auto [at1, value1] = points[i];
        if (at <= at1)
            return value0 + (value1 - value0) * (at - at0) / (at1 - at0);
    }
    return points.back().second;
}

Model Model::named(const std::string& name)
{
    const auto table = read_table();
    Names known;
    for (const auto& entry : table)
        known.push_back(entry.first);
    choose("model", name, known);

    // A fault of unknown size is taken to be as bad as the B210's, so that no model is too kind.
    const Figures own{ table.at(name) };
    Figures filled = own;
    filled.row.merge(Row(table.at("b210")));

    Model model;
    model.ideal = false;
    model.title += " (" + join(own.names("title"), " ") + ")";
    for (const int way : { tx, rx }) {
        const std::string prefix = way == tx ? "tx_" : "rx_";
        model.ways[way] = { own.names(prefix + "antennas"),
                            own.range(prefix + "gain_db"),
                            own.number(prefix + "reference_gain_db"),
                            int(own.number(way == tx ? "dac_bits" : "adc_bits")),
                            filled.number(prefix + "image_db"),
                            filled.number(prefix + "dc_db"),
                            filled.curve("phase_noise_deg") };
    }
    model.channels = size_t(own.number("channels"));
    model.subdevices = own.names("subdevices");
    model.clock_sources = own.names("clock_sources");
    model.time_sources = own.names("time_sources");
    model.full_duplex = own.flag("full_duplex");
    model.timed_bursts = own.flag("timed_bursts");
    model.lock_sensors = own.flag("lock_sensors");
    model.internal_ref_locks = model.lock_sensors && own.flag("internal_ref_locks");
    model.dc_removal = own.flag("dc_removal");
    model.iq_balance = own.flag("iq_balance");
    model.burst_gap_ticks = Ticks(filled.number("burst_gap_ticks"));
    model.packet_samples = Ticks(filled.number("packet_samples"));

    model.frequency = own.range("frequency_hz");
    model.rate = own.range("rate_hz");
    model.bandwidth = own.range("bandwidth_hz");
    model.rate_rule =
        RateRule(choose("rate_rule", own.names("rate_rule").at(0), { "any", "divided", "ad9361" }));
    if (model.rate_rule != RateRule::any) {
        model.master_clock = own.range("master_clock_hz");
        model.cic_decimation = int(own.number("cic_decimation"));
    }

    model.noise_figure_db = filled.curve("noise_figure_db");
    model.rx_full_scale_dbm = filled.number("rx_full_scale_dbm");
    model.flicker_corner = filled.number("flicker_corner_hz");
    model.loop_bandwidth = filled.number("loop_bandwidth_hz");
    model.saturation_db = filled.number("saturation_db");
    model.delay = filled.number("delay_samples");
    model.crystal_ppm = own.has("crystal_ppm") ? own.number("crystal_ppm") : 0;
    return model;
}

} // namespace friqir::radio
