// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

// These filters run on endless streams. They work in the time domain on tiles of one size, so the
// output is the same to the bit however the input is cut, and a NaN reaches no further than the
// taps.

namespace gr::friqir {

//! The latest samples of one real signal, and FIR filtering of them.
class delay_line
{
public:
    static constexpr size_t tile = 1024;

    explicit delay_line(size_t taps);

    //! Where the next samples go, a tile at most.
    float* input() { return d_samples.data() + d_history; }

    //! Adds the filtered input to `sums`, which holds a tile. Taps of zero cost nothing.
    void filter_into(const std::vector<float>& taps, size_t count, float* sums) const;

    //! Moves `count` samples of input into the past.
    void advance(size_t count);

private:
    size_t d_history;
    std::vector<float> d_samples;
};

//! alpha x + beta conj(x), then one real filter on I and another on Q.
class imbalance_filter
{
public:
    imbalance_filter(std::vector<float> i_taps, std::vector<float> q_taps);

    void process(const cfloat* in, size_t count, cfloat alpha, cfloat beta, cfloat* out);

private:
    std::vector<float> d_i_taps, d_q_taps;
    delay_line d_i, d_q;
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
    std::vector<float> d_real_taps, d_imag_taps, d_negated_imag_taps;
    delay_line d_real, d_imag;
    std::vector<cfloat> d_tile_phasors;
    double d_frequency = 0;
    double d_tile_start_cycles = 0;
    size_t d_position_in_tile = 0;
};

} // namespace gr::friqir
