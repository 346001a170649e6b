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

    //! Of length + lags - 1 values. The spectra serve every correlator of these sizes.
    void transform(planes values, planes spectra) const;

    //! The sums at each lag.
    void correlate(planes spectra, planes sums) const;

private:
    size_t d_length, d_lags, d_hop;
    size_t d_parts, d_groups; //!< of the reference and of the lags, each d_hop long
    fft d_fft;
    aligned_vector<float> d_spectra; //!< of each part: its real plane, then its imaginary one
};

/*!
 * The loops of the search for a periodic preamble, which link/sync/preamble_search.py explains.
 *
 * Samples that are not finite, or nearly so, count as zeros. Frequencies are in cycles per sample.
 */
class preamble_matcher
{
public:
    struct hit {
        size_t window;
        float score;
        double frequency; //!< of the conjugate, if that is what scored
        bool is_conjugate;
    };

    //! `products` has two bins for each sample of `period`, and is tried `most` bins either way.
    preamble_matcher(std::vector<cfloat> period, const cfloat* products, size_t added, size_t most);

    size_t length() const { return d_period.size(); }
    size_t span() const { return d_added * length(); }

    //! The first of the windows, `hop` apart, that scores `enough`, or else the best.
    hit best_window(const cfloat* samples, size_t windows, size_t hop, float enough) const;

    /*!
     * Takes DC and the carrier offset off each of some periods, and scales it to unit power.
     *
     * `levelled` gets them, and `matches` their correlation with the preamble's period, as
     * [period][delay from -drift to drift][half].
     */
    void match(const cfloat* samples,
               size_t periods,
               double frequency,
               size_t drift,
               cfloat* levelled,
               cdouble* matches) const;

private:
    std::vector<cfloat> d_period;
    size_t d_added, d_most;
    fft d_bins;
    correlator d_upright, d_conjugate;
};

struct onset {
    size_t window; //!< or the number of windows, if there is no onset
    float power;   //!< of that window, or else of the last
};

//! The first of the windows, `hop` apart, that has over four times the power of the one before.
//! Only their first `length` samples count, and no DC.
onset first_onset(const cfloat* samples, size_t windows, size_t hop, size_t length, float before);

} // namespace gr::friqir
