// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "arrays.h"
#include <gnuradio/friqir/sync/capture.h>

namespace gr::friqir::bindings {

//! With the Python objects whose memory it reads. Python could change the windows, so it has its
//! own.
struct held_capture {
    held_capture(const ofdm& modem,
                 const array<cfloat>& samples,
                 const array<int64_t>& starts,
                 const array<double>& bodies,
                 cfloat dc,
                 double frequency,
                 const array<cfloat>& image)
        : owners(py::make_tuple(owner_of(modem), samples, bodies)),
          windows(row_of(starts, "windows", size_of(starts))),
          burst{ modem,
                 values(samples, "samples", { size_of(samples) }),
                 size_of(samples),
                 windows.data(),
                 values(bodies, "bodies", { windows.size() }),
                 windows.size(),
                 dc,
                 frequency,
                 to_vector(image) }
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
