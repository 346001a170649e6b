// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

namespace gr::friqir {

/*!
 * A burst's equalised data symbols and their error variances, handed out in short runs.
 *
 * An equaliser can so work each run out when it is wanted, and none has to leave the cache.
 */
class data_symbols
{
public:
    static constexpr size_t longest_run = 512;

    struct run {
        const cfloat* estimates;
        const float* variance;
        size_t length;
    };

    virtual ~data_symbols() = default;
    virtual size_t size() const = 0;

    //! So many first ones are like all the rest, and cheap to read in any order.
    virtual size_t typical() const { return size(); }

    //! At least one symbol, from `first` on. They last until the next call.
    virtual run from(size_t first) = 0;
};

//! Those that lie in two arrays, which must last.
class stored_symbols : public data_symbols
{
public:
    explicit stored_symbols(run all) : d_all(all) {}
    size_t size() const override { return d_all.length; }

    run from(size_t first) override
    {
        const size_t end = std::min(first + longest_run, size());
        for (size_t next = end; next < std::min(end + longest_run, size()); next += 8) {
            __builtin_prefetch(d_all.estimates + next, 0, 2); // eight of them fill a cache line
            __builtin_prefetch(d_all.variance + next, 0, 2);
        }
        return { d_all.estimates + first, d_all.variance + first, end - first };
    }

private:
    run d_all;
};

} // namespace gr::friqir
