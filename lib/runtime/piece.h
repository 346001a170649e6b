// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/tags.h>

#include <memory>
#include <vector>

namespace gr::friqir::runtime {

inline const pmt::pmt_t burst_key = pmt::intern("burst_start");

//! A stream port. Python's `Port` explains the fields.
struct port {
    int dtype; //!< NumPy's number for it
    long item_size, vlen, items, symbol, buffer;
    bool is_framed, is_prefaulted;
    std::string length_key;
};

//! Some items, and what keeps their memory allocated.
struct span {
    const port* of = nullptr;
    char* data = nullptr;
    long count = 0;
    std::shared_ptr<void> memory;
};

//! A stretch of an input, from item `start` on. Tags count from the start of the stream.
struct piece {
    enum class kind { whole, cut_off, gap };

    kind what = kind::gap;
    uint64_t start = 0, number = 0;
    span items;
    std::vector<tag_t> tags; //!< all but the burst tags, if the port is framed
    long unread = 0;         //!< how many of its last items Python wants to be given again
    long wanted = 0;         //!< how many more are worth waiting for before the next call
};

} // namespace gr::friqir::runtime
