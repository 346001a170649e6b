// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "arrays.h"
#include <gnuradio/friqir/sync/capture.h>

namespace gr::friqir::bindings {

using symbol_numbers = std::vector<int64_t>;

inline symbol_list symbols_within(const symbol_numbers& symbols, size_t first, size_t end)
{
    for (size_t m : symbols)
        if (m < first || m >= end)
            throw py::value_error("a symbol lies outside the burst, or in its preamble");
    return { symbols.begin(), symbols.end() };
}

//! With the Python objects whose memory it reads. The windows are copied, as they are checked once.
struct held_capture {
    held_capture(const ofdm& modem,
                 const array<cfloat>& samples,
                 std::vector<int64_t> starts,
                 const array<double>& bodies,
                 cfloat dc,
                 double frequency,
                 const array<cfloat>& image)
        : owners(py::make_tuple(owner_of(modem), samples, bodies)),
          windows(std::move(starts)),
          burst{ modem,
                 row(samples, "samples"),
                 size_of(samples),
                 windows.data(),
                 values(bodies, "bodies", { windows.size() }),
                 windows.size(),
                 dc,
                 frequency,
                 flattened(image) }
    {
        for (int64_t window : windows)
            if (window < 0 || static_cast<size_t>(window) + modem.subcarriers() > burst.length)
                throw py::value_error("a window lies outside the samples");
        if (size_of(image) % 2 == 0 && size_of(image) > 0)
            throw py::value_error("image must have a middle tap, or none");
    }

    //! If it has that layout's width, and from `least` up to all of its symbols.
    const capture& fitting(const burst_layout& layout, size_t least) const
    {
        if (layout.subcarriers() != burst.modem.subcarriers() || burst.symbols < least ||
            burst.symbols > layout.symbols())
            throw py::value_error("the capture must be of that layout");
        return burst;
    }

    py::object owners;
    std::vector<int64_t> windows;
    capture burst;
};

} // namespace gr::friqir::bindings
