// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

// These filters run on endless streams. They work in the time domain on tiles of one size, so the
// output is the same to the bit however the input is cut, and a NaN reaches no further than the
// taps.

namespace gr::friqir {

//! Four real FIR filters: from each of I and Q to each. Taps of zero cost nothing.
class iq_filter
{
public:
    static constexpr size_t tile = 1024;
    using taps = std::vector<float>;

    iq_filter(taps i_to_i, taps q_to_i, taps i_to_q, taps q_to_q);

    //! Where the next samples go, a tile at most.
    planes input() { return { &d_samples[0][d_history], &d_samples[1][d_history] }; }

    //! Adds the response to `count` of them to `sums`, which holds a tile, and moves on past them.
    void add_response(size_t count, planes sums);

private:
    taps d_taps[2][2]; //!< [to][from]
    size_t d_history;
    std::vector<float> d_samples[2];
};

//! alpha x + beta conj(x), then one real filter on I and another on Q.
class imbalance_filter
{
public:
    imbalance_filter(iq_filter::taps i_taps, iq_filter::taps q_taps)
        : d_filter(i_taps, {}, {}, q_taps)
    {
    }

    void process(const cfloat* in, size_t count, cfloat alpha, cfloat beta, cfloat* out);

private:
    iq_filter d_filter;
};

//! A complex FIR filter, then a shift in frequency.
class multipath_filter
{
public:
    explicit multipath_filter(const std::vector<cfloat>& taps);

    //! In cycles per sample. The phase carries on from where it is.
    void set_frequency(double frequency);

    void process(const cfloat* in, size_t count, cfloat* out);

private:
    iq_filter d_filter;
    std::vector<cfloat> d_tile_phasors;
    double d_frequency = 0;
    double d_tile_start_cycles = 0;
    size_t d_position_in_tile = 0;
};

} // namespace gr::friqir
