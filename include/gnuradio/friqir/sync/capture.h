// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/ofdm/burst_layout.h>
#include <gnuradio/friqir/ofdm/ofdm.h>

namespace gr::friqir {

using symbol_list = std::vector<int64_t>;

//! Throws unless all lie from `first` to before `end`.
void check_symbols(const symbol_list& symbols, size_t first, size_t end);

/*!
 * A burst that lies anywhere in some samples, with what a receiver's imbalance and two radios that
 * share no oscillator have added to it.
 *
 * Demodulation first takes off DC, then the image, and only then the carrier offset, which would
 * rotate the image the other way. Symbol m's FFT takes the samples from windows[m] on. Its body
 * really starts at bodies[m], which may lie between two samples, and a phase slope over the
 * subcarriers makes up the difference.
 */
struct capture {
    const ofdm& modem;
    const cfloat* samples;
    size_t length;
    std::vector<int64_t> windows;
    std::vector<double> bodies;
    cfloat dc;
    double frequency; //!< in cycles per sample
    //! The image is the conjugate through this filter, whose middle tap has no delay. May be empty.
    std::vector<cfloat> image;

    //! Throws unless it has that layout's width, and from `least` up to all of its symbols.
    void check_fits(const burst_layout& layout, size_t least) const;
};

/*!
 * With `conjugate`, the rows of the samples' conjugate, once their DC is gone. Samples that are
 * NaN, infinite or over 1e12 count as missing.
 *
 * `picked` gets [symbol][each of `columns`], while each row is in the cache. `grid` may be null.
 */
void demodulate(const capture& burst,
                const symbol_list& symbols,
                bool conjugate,
                cfloat* grid,
                const std::vector<uint32_t>& columns = {},
                cfloat* picked = nullptr);

//! How many I and Q values lie within 1% of the largest. None do if it is zero or NaN.
size_t count_extremes(const cfloat* samples, size_t count);

//! The mean of windows of `length` samples, `hop` apart, or 0 if their scatter could explain it.
//! Windows are left out that hold NaN, are silent, or have three times the usual power.
cdouble dc_offset(const cfloat* samples, size_t length, size_t hop, size_t windows);

} // namespace gr::friqir
