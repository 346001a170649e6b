// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "arrays.h"
#include <gnuradio/friqir/equalizer/joint.h>

// Checks of the arguments that several of the link's kernels take.
namespace gr::friqir::bindings {

inline channel_model
model_of(const burst_layout& layout, const array<cfloat>& responses, const array<float>& noise)
{
    const size_t width = layout.subcarriers();
    const cfloat* direct = values(responses, "responses", { 2, width });
    return { direct, direct + width, values(noise, "noise", { width }) };
}

inline symbol_list symbols_within(const array<int64_t>& symbols, size_t first, size_t end)
{
    const int64_t* numbers = values(symbols, "symbols", { size_of(symbols) });
    const symbol_list chosen(numbers, numbers + size_of(symbols));
    for (size_t m : chosen)
        if (m < first || m >= end)
            throw py::value_error("a symbol lies outside the burst, or in its preamble");
    return chosen;
}

} // namespace gr::friqir::bindings
