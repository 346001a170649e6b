// SPDX-License-Identifier: GPL-3.0-or-later
#include "framer.h"

#include <algorithm>
#include <set>
#include <utility>

namespace gr::friqir::runtime {
namespace {

constexpr long most_tagged_bytes = 1 << 28;

bool is_mark(const tag_t& tag) { return pmt::eq(tag.key, burst_key); }

std::optional<uint64_t> number_of(const tag_t& mark)
{
    return pmt::is_uint64(mark.value) ? std::optional(pmt::to_uint64(mark.value)) : std::nullopt;
}

} // namespace

std::optional<piece> framer::next(const input_window& in, long most)
{
    if (!d_port.is_framed && cursor < in.end)
        return gap(in, std::min<uint64_t>(in.end, cursor + most));
    while (cursor < in.end) {
        const tag_t* mark = next_mark(in);
        const uint64_t until = mark ? mark->offset : in.end;
        if (d_open && until == cursor)
            return close(d_open_is_marked ? piece::kind::cut_off : piece::kind::gap);
        if (d_open) {
            extend(*d_open, in, std::min<uint64_t>(until, d_open->start + d_length));
            if (d_open->items.count == d_length)
                return close(piece::kind::whole);
        } else if (until == cursor) {
            begin(in, mark);
        } else if (!is_tagged() || (is_gapless() && !d_port.symbol)) {
            begin(in, nullptr); // only samples have pauses that come without warning
        } else {
            return gap(in, std::min<uint64_t>(until, cursor + most));
        }
    }
    if (d_open && in.has_ended)
        return close(piece::kind::cut_off);
    return std::nullopt;
}

uint64_t framer::needed_from() const
{
    const std::optional<piece>& held = ready ? ready : d_open;
    return held && !d_is_copying ? held->start : cursor;
}

uint64_t framer::wanted_end() const
{
    return d_open && !d_is_copying ? d_open->start + d_length : cursor + 1;
}

long framer::unseen_bursts(const input_window& in) const
{
    std::set<uint64_t> bursts; // by number, so that repeated tags count once
    for (const tag_t& tag : in.tags)
        if (is_mark(tag) && tag.offset >= cursor && number_of(tag) != d_number)
            bursts.insert(number_of(tag).value_or(tag.offset));
    const uint64_t from = d_open ? std::min<uint64_t>(d_open->start + d_length, in.end) : cursor;
    return is_tagged() ? bursts.size() : (in.end - from) / d_length;
}

const tag_t* framer::next_mark(const input_window& in) const
{
    for (const tag_t& tag : in.tags) {
        if (tag.offset < cursor || !is_mark(tag))
            continue;
        if (!d_open || !d_open_is_marked)
            return &tag;
        const long into = tag.offset - d_open->start;
        const auto number = number_of(tag);
        const bool repeats = number ? number == d_number : into < d_port.symbol;
        if (into >= d_length || (into > 0 && !repeats))
            return &tag;
    }
    return nullptr;
}

void framer::count_up_to(const tag_t& mark)
{
    const long between = cursor - d_burst_end;
    const auto number = number_of(mark);
    long skipped = between % d_length == 0 ? suspected() : 0;
    if (number)
        skipped =
            std::min<uint64_t>(*number > d_number ? *number - d_number - 1 : 0, sounding_bursts());
    if (is_tagged()) {
        d_untagged += skipped;
        d_has_paused |= between > skipped * d_length;
    }
    // What came before the first tag was no burst after all.
    d_number = number.value_or(is_tagged() ? d_number + 1 + skipped : 0);
    d_marks++;
}

void framer::begin(const input_window& in, const tag_t* mark)
{
    mark ? count_up_to(*mark) : void(d_number++);
    d_burst_end = d_sound_end = cursor;
    for (const tag_t& tag : in.tags)
        if (tag.offset == cursor && pmt::is_integer(tag.value) &&
            pmt::symbol_to_string(tag.key) == d_port.length_key)
            d_length =
                std::clamp(pmt::to_long(tag.value), 1L, most_tagged_bytes / d_port.item_size);

    d_open_is_marked = mark;
    d_is_copying = d_length >= in.memory->bufsize() / 2;
    d_open = piece{ piece::kind::whole, cursor, d_number, { &d_port, nullptr, 0, in.memory }, {} };
    if (d_is_copying) {
        const size_t bytes = d_length * d_port.item_size;
        if (d_store.use_count() != 1 || d_store->size() != bytes) // Python may have kept the last
            d_store = std::make_shared<std::vector<char>>(bytes);
        d_open->items = { &d_port, d_store->data(), 0, d_store };
    }
}

void framer::extend(piece& part, const input_window& in, uint64_t until)
{
    const long size = d_port.item_size;
    const char* items = in.data + (cursor - in.first) * size;
    if (part.items.memory == in.memory)
        part.items.data = const_cast<char*>(items) - part.items.count * size;
    else
        std::copy_n(items, (until - cursor) * size, part.items.data + part.items.count * size);
    for (const tag_t& tag : in.tags)
        if (tag.offset >= cursor && tag.offset < until && !(d_port.is_framed && is_mark(tag)))
            part.tags.push_back(tag);
    part.items.count += until - cursor;
    cursor = until;
}

piece framer::gap(const input_window& in, uint64_t until)
{
    piece part{ piece::kind::gap, cursor, d_number, { &d_port, nullptr, 0, in.memory }, {} };
    extend(part, in, until);
    long bytes = d_port.is_framed ? part.items.count * d_port.item_size : 0;
    while (bytes > 0 && !part.items.data[bytes - 1])
        bytes--;
    if (bytes > 0)
        d_sound_end = part.start + (bytes - 1) / d_port.item_size + 1;
    return part;
}

piece framer::close(piece::kind what)
{
    d_open->what = what;
    d_burst_end = d_sound_end = cursor;
    return *std::exchange(d_open, std::nullopt);
}

} // namespace gr::friqir::runtime
