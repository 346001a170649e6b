// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "arrays.h"
#include <gnuradio/friqir/ofdm/data_symbols.h>

#include <algorithm>
#include <memory>

namespace gr::friqir::bindings {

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
        const std::lock_guard<std::mutex> lock(d_turn);
        return work(*d_symbols);
    }

    //! The first estimates and their variances, as arrays.
    py::tuple first(size_t count)
    {
        count = std::min(count, size());
        array<float> variance = allocate<float>({ count });
        float* v = variance.mutable_data();
        const auto estimates = computed<cfloat>({ count }, [&](cfloat* x) {
            use([&](data_symbols& symbols) {
                for (size_t done = 0; done < count;) {
                    const data_symbols::run run = symbols.from(done);
                    const size_t length = std::min(run.length, count - done);
                    std::copy_n(run.estimates, length, x + done);
                    std::copy_n(run.variance, length, v + done);
                    done += length;
                }
            });
        });
        return py::make_tuple(estimates, variance);
    }

private:
    py::object d_owners;
    std::unique_ptr<data_symbols> d_symbols;
    std::mutex d_turn;
};

} // namespace gr::friqir::bindings
