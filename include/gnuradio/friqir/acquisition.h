// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/fft.h>

namespace gr::friqir {

//! Correlates with a reference of `length` values at `lags` lags, by overlap-save in small blocks.
class correlator
{
public:
    correlator(size_t length, size_t lags);

    //! The room that every array below must have.
    size_t size() const { return 2 * d_hop * (d_parts + d_groups); }

    void prepare(planes reference, planes spectra) const;

    //! Turns length + lags - 1 values into the sums at each lag.
    void operator()(planes values, planes spectra, planes scratch) const;

private:
    size_t d_length, d_lags, d_hop;
    size_t d_parts, d_groups; //!< of the reference and of the lags, each d_hop long
    fft d_fft;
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
     * How well a period matches from each of rows * length() samples on: the highest magnitude
     * within `drift` samples in its row, and an eighth of its own to break the ties.
     */
    void
    match(const cfloat* samples, size_t rows, double frequency, size_t drift, float* out) const;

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
    std::vector<cfloat> d_period;
    size_t d_added, d_most;
    fft d_bins;
    correlator d_over_bins, d_over_samples;
    aligned_vector<float> d_products;
};

/*!
 * For each step from -most to most, the magnitudes of the rows' sums, added up. A step turns the
 * cell in row m and column k by rates[m] * places[k] cycles.
 */
void sums_under_slopes(const cdouble* cells,
                       const std::vector<double>& rates,
                       const std::vector<double>& places,
                       size_t most,
                       double* sums);

//! The means of `count` stretches of `length` samples, which start `hop` apart.
void stretch_means(const cfloat* samples, size_t length, size_t hop, size_t count, cdouble* means);

} // namespace gr::friqir
