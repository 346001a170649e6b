// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/dsp/fft.h>

namespace gr::friqir {

//! Correlates with a reference of `length` values at `lags` lags, by overlap-save in small blocks.
class correlator
{
public:
    correlator(size_t length, size_t lags);

    //! The size that every array below must have.
    size_t size() const { return 2 * d_hop * (d_parts + d_groups); }

    void set_reference(planes reference);

    //! Turns length + lags - 1 values into the sums at each lag.
    void operator()(planes values, planes scratch) const;

private:
    size_t d_length, d_lags, d_hop;
    size_t d_parts, d_groups; //!< of the reference and of the lags, each d_hop long
    fft d_fft;
    aligned_vector<float> d_spectra; //!< of each part: its real plane, then its imaginary one
};

/*!
 * The loops of the search for a periodic preamble, which link/preamble_search.py explains.
 *
 * Samples that are not finite, or nearly so, count as zeros. Frequencies are in cycles per sample.
 */
class preamble_matcher
{
public:
    struct hit {
        size_t window;
        float score;
        double frequency;
    };

    //! `products` has two bins for each sample of `period`, and is tried `most` bins either way.
    preamble_matcher(std::vector<cfloat> period, const cfloat* products, size_t added, size_t most);

    size_t length() const { return d_period.size(); }
    size_t span() const { return d_added * length(); }

    //! The first of the windows, `hop` apart, that scores `enough`, or else the best.
    hit best_window(const cfloat* samples, size_t windows, size_t hop, float enough) const;

    /*!
     * Takes DC and the carrier offset off some periods, and returns their mean power.
     *
     * `folded` gets their mean. `matches` gets [period][delay from -drift to drift][half].
     */
    double fold(const cfloat* samples,
                size_t periods,
                double frequency,
                size_t drift,
                cfloat* folded,
                cdouble* matches) const;

private:
    friend class running_match;

    std::vector<cfloat> d_period;
    size_t d_added, d_most;
    fft d_bins;
    correlator d_over_bins, d_over_samples;
};

/*!
 * How well a whole preamble matches, as its place moves on through a stream a period at a time.
 *
 * A period's match at a sample is the highest magnitude within `drift` samples of it, and an eighth
 * of its own to break the ties. Those of the last `periods` periods are added up.
 */
class running_match
{
public:
    struct peak {
        size_t place; //!< from the start of the earliest of those periods
        float height;
    };

    running_match(const preamble_matcher& matcher, size_t periods, double frequency, size_t drift);

    size_t length() const { return d_length; }

    //! Takes in more periods, from (rows + 1) * length() - 1 samples. Of all that then count, the
    //! first `ignored` samples match nothing.
    peak advance(const cfloat* samples, size_t rows, size_t ignored);

private:
    void match_period(const cfloat* samples, float* out);

    correlator d_correlator;
    size_t d_length, d_periods, d_drift, d_taken = 0;
    aligned_vector<float> d_matches; //!< a ring of rows
};

} // namespace gr::friqir
