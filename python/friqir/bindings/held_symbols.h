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
class held_symbols
{
public:
    held_symbols(std::unique_ptr<data_symbols> symbols, py::object owners)
        : d_owners(std::move(owners)), d_symbols(std::move(symbols))
    {
    }

    virtual ~held_symbols() = default;

    size_t size() const { return d_symbols->size(); }

    //! Calls work(symbols) in one thread at a time. The GIL must be released.
    template <typename Work>
    auto use(Work work)
    {
        const std::lock_guard lock(d_mutex);
        return work(*d_symbols);
    }

    py::tuple first(size_t count)
    {
        count = std::min(count, size());
        return estimates_and_variance(count, [&](cfloat* x, float* v) {
            const std::lock_guard lock(d_mutex);
            for (size_t done = 0; done < count;) {
                const data_symbols::run run = d_symbols->from(done);
                const size_t length = std::min(run.length, count - done);
                std::copy_n(run.estimates, length, x + done);
                std::copy_n(run.variance, length, v + done);
                done += length;
            }
        });
    }

private:
    py::object d_owners;
    std::unique_ptr<data_symbols> d_symbols;
    std::mutex d_mutex;
};

} // namespace gr::friqir::bindings
