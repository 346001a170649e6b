// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "arrays.h"
#include <gnuradio/friqir/ofdm/data_symbols.h>

namespace gr::friqir::bindings {

//! Two new arrays, which `fill` writes with the GIL released.
template <typename Fill>
py::tuple estimates_and_variance(size_t count, Fill fill)
{
    array<float> variance = allocate<float>({ count });
    float* v = variance.mutable_data();
    return py::make_tuple(computed<cfloat>({ count }, [&](cfloat* x) { fill(x, v); }), variance);
}

//! Data symbols, with the Python objects whose memory they read.
struct held_symbols {
    std::unique_ptr<data_symbols> symbols;
    py::object owners;
    std::mutex mutex{};

    //! Calls work(symbols) in one thread at a time. The GIL must be released.
    template <typename Work>
    auto use(Work work)
    {
        const std::lock_guard lock(mutex);
        return work(*symbols);
    }
};

} // namespace gr::friqir::bindings
