// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "piece.h"

#include <algorithm>

namespace gr::friqir::runtime {

//! Takes an output's items in any amount, and keeps what its buffer has no room for yet.
class outlet
{
public:
    //! Starts a call of the scheduler with the room that it offers.
    void open(span room)
    {
        d_room = std::move(room);
        written = 0;
        d_sent += fill(d_backlog.data() + d_sent, d_backlog.size() - d_sent);
        if (d_sent == d_backlog.size())
            d_backlog.clear(), d_sent = 0;
    }

    bool has_backlog() const { return !d_backlog.empty(); }

    //! Where the next items go. Built there, they are not copied.
    span room() const
    {
        char* next = d_room.data + written * d_room.of->item_size;
        return { d_room.of, next, has_backlog() ? 0 : d_room.count - written, d_room.memory };
    }

    //! The tags count from the first of these items.
    void add(const char* data, size_t bytes, const std::vector<tag_t>& own_tags)
    {
        for (const tag_t& tag : own_tags)
            tags.emplace_back(tag).offset += d_added;
        const long count = bytes / d_room.of->item_size;
        d_added += count;
        untagged = own_tags.empty() ? untagged + count : 0;
        d_backlog.insert(
            d_backlog.end(), data + (has_backlog() ? 0 : fill(data, bytes)), data + bytes);
    }

    long written = 0;        //!< in this call
    long untagged = 0;       //!< items added since the last that came with tags
    std::vector<tag_t> tags; //!< that the scheduler has yet to be given

private:
    size_t fill(const char* data, size_t bytes)
    {
        const long size = d_room.of->item_size;
        char* next = d_room.data + written * size;
        bytes = std::min<size_t>(bytes, (d_room.count - written) * size);
        if (data != next)
            std::copy_n(data, bytes, next);
        written += bytes / size;
        return bytes;
    }

    span d_room;
    std::vector<char> d_backlog;
    size_t d_sent = 0;
    uint64_t d_added = 0;
};

} // namespace gr::friqir::runtime
