// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/friqir/sim/scene_file.h>

#include <filesystem>
#include <fstream>
#include <locale>
#include <sstream>

namespace gr::friqir {
namespace {

using words = std::vector<std::string>;

constexpr size_t most_bytes = 1 << 24, most_objects = 1000, longest_word = 40;

[[noreturn]] void refuse(const std::string& reason) { throw std::invalid_argument(reason); }

//! Without a byte order mark. Of UTF-16, which Windows writes, only ASCII is kept.
std::string text_of(const std::string& path)
{
    std::error_code error;
    if (!std::filesystem::is_regular_file(path, error))
        refuse("there is no such file");
    if (std::filesystem::file_size(path, error) > most_bytes)
        refuse("it is larger than 16 MiB");
    std::ifstream file(path, std::ios::binary);
    if (!file)
        refuse("it cannot be read");
    const std::string bytes(std::istreambuf_iterator<char>(file), {});

    const auto starts_with = [&](const char* mark) { return bytes.rfind(mark, 0) == 0; };
    const bool big_endian = starts_with("\xfe\xff");
    if (!big_endian && !starts_with("\xff\xfe"))
        return bytes.substr(starts_with("\xef\xbb\xbf") ? 3 : 0);
    std::string text;
    for (size_t i = 2; i + 1 < bytes.size(); i += 2)
        text += bytes[i + !big_endian] == 0 ? bytes[i + big_endian] : '?';
    return text;
}

//! Up to a comment, in lower case, and fit for a message. An equals sign is a word of its own.
words words_of(const std::string& line)
{
    std::string plain;
    for (const char c : line.substr(0, line.find('#'))) {
        if (c == '=')
            plain += " = ";
        else if (c == '\t' || (' ' <= c && c <= '~'))
            plain += std::tolower(c, std::locale::classic());
        else
            plain += '?';
    }
    std::istringstream stream(plain);
    words found;
    for (std::string word; stream >> word;)
        found.push_back(word.size() > longest_word ? word.substr(0, longest_word) + "..." : word);
    return found;
}

double number(const std::string& name, const std::string& word)
{
    std::istringstream stream(word);
    stream.imbue(std::locale::classic());
    double value = 0;
    if (!(stream >> value && stream.eof()))
        refuse(name + " is '" + word + "', and must be a number such as -1.5 or 4e-3");
    return value;
}

void check_header(const words& line)
{
    if (line.size() != 2 || line[0] != "friqir-scene")
        refuse("a scene file must begin with 'friqir-scene 1'");
    if (line[1] != "1")
        refuse("it has version " + line[1] + ", and this gr-friqir reads only version 1");
}

object_description object_of(const words& line)
{
    object_description object{ line[0], {}, {} };
    for (size_t i = 1; i < line.size(); i += 3) {
        if (i + 2 >= line.size() || line[i + 1] != "=")
            refuse("'" + line[i] + "' must be followed by = and a number");
        if (!object.values.emplace(line[i], number(line[i], line[i + 2])).second)
            refuse(line[i] + " is given twice");
    }
    return object;
}

waypoint waypoint_of(const words& line)
{
    if (line.size() != 4)
        refuse("a waypoint must be 'at SECONDS X_METRES Y_METRES'");
    return { number("the time", line[1]), { number("x", line[2]), number("y", line[3]) } };
}

template <typename Work>
void in_line(size_t line, Work work)
{
    try {
        work();
    } catch (const std::invalid_argument& error) {
        refuse("line " + std::to_string(line) + ": " + error.what());
    }
}

} // namespace

std::vector<object_description> read_scene(const std::string& path)
{
    const std::string text = text_of(path);
    const bool has_newlines = text.find('\n') != text.npos;
    std::istringstream lines(text);
    std::vector<object_description> objects;
    std::vector<size_t> first_lines;
    bool has_header = false;

    size_t count = 0;
    for (std::string raw; std::getline(lines, raw, has_newlines ? '\n' : '\r');) {
        count++;
        const words line = words_of(raw.substr(0, raw.find_last_not_of('\r') + 1));
        if (line.empty())
            continue;
        in_line(count, [&] {
            if (!std::exchange(has_header, true)) {
                check_header(line);
            } else if (line[0] == "at") {
                if (objects.empty())
                    refuse("a waypoint must follow its object");
                objects.back().waypoints.push_back(waypoint_of(line));
            } else {
                if (objects.size() == most_objects)
                    refuse("a scene may have " + std::to_string(most_objects) + " objects at most");
                objects.push_back(object_of(line));
                first_lines.push_back(count);
            }
        });
    }
    if (!has_header)
        check_header({});
    for (size_t i = 0; i < objects.size(); i++)
        in_line(first_lines[i], [&] { scene_object{ objects[i] }; });
    return objects;
}

} // namespace gr::friqir
