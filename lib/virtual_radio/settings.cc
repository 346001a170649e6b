// SPDX-License-Identifier: GPL-3.0-or-later
#include "settings.h"
#include "text.h"

#include <gnuradio/friqir/sim/scene_file.h>

namespace friqir::radio {
namespace {

constexpr Range level{ absent_db, 20 };
constexpr double fastest_mps = 1e4;

std::optional<double> parse(const std::string& text, Range limits)
{
    const auto value = to_number(text);
    return value && limits.clip(*value) == *value ? value : std::nullopt;
}

/// Hands out each argument once, so that those left over are the misspelt ones.
struct Arguments {
    std::map<std::string, std::string> left;

    std::string text(const std::string& key)
    {
        const auto node = left.extract(key);
        return node ? node.mapped() : "";
    }

    std::optional<double> number(const std::string& key, Range limits)
    {
        if (!left.count(key))
            return std::nullopt;
        const auto given = text(key);
        if (const auto value = parse(given, limits))
            return value;
        refuse(key, given, "a number from " + to_text(limits.low) + " to " + to_text(limits.high));
    }

    /// Replaces a figure, if the argument is given.
    template <class Figure>
    void replace(Figure& figure, const std::string& key, Range limits)
    {
        if (const auto value = number(key, limits))
            figure = Figure(*value);
    }

    /// A list such as 1:2/3:4. Commas are not available, as they separate the arguments.
    /// The last `optional` columns are 0 where they are left out.
    std::vector<std::vector<double>> rows(const std::string& key,
                                          const std::vector<Range>& columns,
                                          const std::string& form,
                                          size_t optional = 0)
    {
        const auto given = text(key);
        std::vector<std::vector<double>> table;
        for (const auto& row : split(given, '/')) {
            auto cells = split(row, ':');
            if (cells.size() < columns.size() && cells.size() + optional >= columns.size())
                cells.resize(columns.size(), "0");
            table.emplace_back();
            for (size_t i = 0; i < columns.size(); i++) {
                const auto value =
                    cells.size() == columns.size() ? parse(cells[i], columns[i]) : std::nullopt;
                if (!value)
                    refuse(key, given, form + ", with / between several");
                table.back().push_back(*value);
            }
        }
        return table;
    }

    /// Two numbers, such as 1:2.
    std::optional<std::array<double, 2>>
    pair(const std::string& key, Range first, Range second, const std::string& form)
    {
        if (!left.count(key))
            return std::nullopt;
        const auto given = text(key);
        const auto cells = split(given, ':');
        if (cells.size() != 2 || !parse(cells[0], first) || !parse(cells[1], second))
            refuse(key, given, form);
        return std::array{ *parse(cells[0], first), *parse(cells[1], second) };
    }

    Faults faults(const std::string& key)
    {
        Faults lost;
        for (const auto& row : rows(key, { { 0, 1e12 }, { 1, 1e12 } }, "BURST:SAMPLES"))
            lost[Ticks(row[0])] = Ticks(row[1]);
        return lost;
    }
};

void read_imbalance(Arguments& given, const std::string& prefix, Model::Way& way)
{
    const auto image = prefix + "image_db", imbalance = prefix + "imbalance";
    if (given.left.count(imbalance)) {
        choose(imbalance, given.text(imbalance), { "paper" });
        way.paper_imbalance = true;
        if (given.left.count(image))
            refuse(image, given.text(image), "left out with " + imbalance);
    } else if (given.left.count(image) && given.left[image].find(':') != std::string::npos) {
        const auto both = *given.pair(image, level, level, "DB or DB:DB, from -300 to 20");
        way.image_db = both[0];
        way.second_image_db = both[1];
    } else {
        given.replace(way.image_db, image, level);
    }
}

Model read_model(Arguments& given)
{
    Model model = given.left.count("model") ? Model::named(given.text("model")) : Model();

    if (given.left.count("channels")) {
        if (!model.ideal)
            refuse("channels", given.text("channels"), "left out with a model");
        model.channels = 1 + choose("channels", given.text("channels"), { "1", "2" });
    }

    constexpr Range degrees{ 0, 10 };
    if (const auto both = given.number("phase_noise_deg", degrees))
        model.ways[tx].phase_noise_deg = model.ways[rx].phase_noise_deg = Curve(*both);
    if (const auto bits = given.number("bits", { 0, 20 })) {
        if (*bits != std::floor(*bits) || *bits == 1)
            refuse("bits", to_text(*bits), "0, or a whole number from 2 to 20");
        model.ways[tx].bits = model.ways[rx].bits = int(*bits);
    }
    for (const int way : { tx, rx }) {
        const std::string prefix = way == tx ? "tx_" : "rx_";
        read_imbalance(given, prefix, model.ways[way]);
        given.replace(model.ways[way].dc_db, prefix + "dc_db", level);
        given.replace(model.ways[way].phase_noise_deg, prefix + "phase_noise_deg", degrees);
    }
    given.replace(model.saturation_db, "saturation_db", { -40, 100 });
    given.replace(model.delay, "delay", { 0, 1e5 });
    given.replace(model.crystal_ppm, "crystal_ppm", { -200, 200 });
    if (model.ideal && given.left.count("noise_figure_db"))
        refuse("noise_figure_db", given.text("noise_figure_db"), "given with a model");
    given.replace(model.noise_figure_db, "noise_figure_db", { 0, 100 });
    return model;
}

Curve read_ramp(Arguments& given)
{
    const auto text = given.left.at("path_ramp"), form = std::string("SECONDS:DB in order of time");
    Curve ramp;
    ramp.points.clear();
    for (const auto& row : given.rows("path_ramp", { { 0, 1e9 }, { absent_db, 100 } }, form))
        ramp.points.emplace_back(row[0], row[1]);
    const auto earlier = [](const auto& one, const auto& other) { return one.first < other.first; };
    if (ramp.points.empty() || !std::is_sorted(ramp.points.begin(), ramp.points.end(), earlier))
        refuse("path_ramp", text, form + ", with / between several");
    return ramp;
}

void read_dropouts(const std::string& text, Settings& settings)
{
    const auto colon = text.find(':');
    const auto share = parse(text.substr(0, colon), { 0, 1 });
    const auto time =
        colon == text.npos ? settings.dropout_time : parse(text.substr(colon + 1), { 1e-6, 1e3 });
    if (!share || !time)
        refuse("dropouts", text, "SHARE or SHARE:SECONDS, from 0 to 1 and from 1e-6 to 1000");
    settings.dropout_share = *share;
    settings.dropout_time = *time;
}

void read_scene(Arguments& given, Settings& settings)
{
    const auto form = "METRES:M_PER_S:DB or METRES:M_PER_S:DB:DEGREES, within 100 km, 10 km/s, 20 "
                      "dB and 90 degrees";
    const std::vector<Range> columns{
        { 0, 1e5 }, { -fastest_mps, fastest_mps }, level, { -90, 90 }
    };
    for (const auto& row : given.rows("echoes", columns, form, 1))
        settings.echoes.push_back({ row[0], row[1], row[2], row[3] });
    settings.travel = given.number("travel", { 0, 1e5 });
    settings.spacing = given.number("spacing", { 1e-9, 1e3 });
    if (!given.left.count("scene"))
        return;
    const auto path = given.text("scene");
    try {
        for (const auto& description : gr::friqir::read_scene(path))
            settings.scene.emplace_back(description);
    } catch (const std::invalid_argument& error) {
        throw std::invalid_argument("the virtual radio cannot use the scene in '" + path +
                                    "': " + error.what());
    }
    for (const auto& object : settings.scene)
        if (object.top_speed() > fastest_mps)
            refuse("scene", path, "one in which nothing is faster than 10 km/s");
}

void read_air(Arguments& given, Settings& settings)
{
    if (!given.left.count("air")) {
        for (const auto* key :
             { "path_db", "path_delay", "path_ramp", "dropouts", "patience", "peer_position" })
            if (given.left.count(key))
                refuse(key, given.text(key), "given with air");
        return;
    }
    settings.air = given.text("air");
    if (settings.air.empty())
        refuse("air", "", "the path of a folder");
    given.replace(settings.path_db, "path_db", level);
    given.replace(settings.path_delay, "path_delay", { 0, 1e5 });
    constexpr Range metres{ -1e5, 1e5 };
    if (const auto xy = given.pair("peer_position", metres, metres, "X:Y, within 100 km"))
        settings.peer_position = { (*xy)[0], (*xy)[1] };
    if (given.left.count("path_ramp"))
        settings.path_ramp = read_ramp(given);
    if (given.left.count("dropouts"))
        read_dropouts(given.text("dropouts"), settings);
    settings.patience =
        given.number("patience", { 1e-3, 1e6 }).value_or(settings.reader_clock ? 5 : 0.25);
}

} // namespace

Settings::Settings(std::map<std::string, std::string> arguments)
{
    for (const auto* key : { "type", "driver", "serial", "label" })
        arguments.erase(key);
    // UHD's transport arguments size buffers that this radio does not have.
    for (const auto* key : { "num_recv_frames",
                             "num_send_frames",
                             "recv_frame_size",
                             "send_frame_size",
                             "recv_buff_size",
                             "send_buff_size" })
        arguments.erase(key);
    Arguments given{ std::move(arguments) };
    model = read_model(given);

    const auto clock = given.text("clock");
    if (!clock.empty() && clock != "free" && clock != "reader")
        refuse("clock", clock, "free or reader");
    reader_clock = clock == "reader";
    speed = given.number("speed", { 1e-4, 1e3 }).value_or(1);
    master_clock_rate = given.number("master_clock_rate", { 1e3, 1e10 }).value_or(0);
    rx_detune = given.number("rx_detune", { -1e7, 1e7 }).value_or(0);
    lock_time = given.number("lock_time", { 0, 1e6 }).value_or(model.ideal ? 0 : 0.05);
    reference = given.left.count("reference") ? given.text("reference") : "none";
    choose("reference", reference, { "none", "external", "gpsdo" });
    subdevices = { given.text("tx_map"), given.text("rx_map") };

    crosstalk_db = given.number("crosstalk_db", level).value_or(-10);
    noise_db = given.number("noise_db", level);
    seed = std::uint64_t(given.number("seed", { 0, 1e15 }).value_or(0));
    read_scene(given, *this);
    for (const int way : { tx, rx }) {
        const auto key = way == tx ? "tx_mismatch" : "rx_mismatch";
        const auto form = "DB:DEGREES, within 20 dB and 360 degrees";
        if (const auto both = given.pair(key, { -20, 20 }, { -360, 360 }, form))
            mismatches[way] = { (*both)[0], (*both)[1] };
    }
    if (model.ideal) {
        noise_db = noise_db.value_or(-60);
        travel = travel.value_or(0);
    }

    overflows = given.faults("overflows");
    slips = given.faults("slips");
    late = given.faults("late");
    underflows = given.faults("underflows");
    play = given.text("play");
    tx_buffer =
        Ticks(given.number("tx_buffer", { 1024, largest_tx_buffer }).value_or(largest_tx_buffer));
    read_air(given, *this);
    if (!given.left.empty())
        throw std::invalid_argument("the virtual radio has no argument '" +
                                    given.left.begin()->first + "'");
}

} // namespace friqir::radio
