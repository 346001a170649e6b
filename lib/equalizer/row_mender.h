// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stretches.h"
#include <gnuradio/friqir/dsp/fft.h>

namespace gr::friqir {

/*!
 * Undoes in time what changed within one symbol: a gain, a pulse of interference, missing samples.
 *
 * Each method writes another version of the row's cells, for the caller to judge. Those that
 * return false have found the symbol to be the same all through, and have written nothing.
 */
class row_mender
{
public:
    explicit row_mender(size_t width);

    //! `early` is by how many samples the symbol's FFT came before its body.
    void take(const cfloat* row, double early);

    //! Takes a change of power as one of gain, and brings all samples to that power.
    bool level(double power, cfloat* cells);

    //! Takes what exceeds that power as interference, and gives each sample its Wiener weight.
    bool blank(double power, cfloat* cells);

    /*!
     * From the cells x that were probably sent, as they would arrive, and the variance of those.
     *
     * Each stretch of samples y gets its gain g and its noise by least squares. The result is
     * x + w (y / g - x), where w falls as the noise grows and has a mean of 1. So decisions fill in
     * what is blanked, but no cell's own decision comes back to it.
     */
    bool refit(const cfloat* expected, double doubt, cfloat* cells);

private:
    void to_samples(const cfloat* cells, cfloat* samples);
    void to_cells(cfloat* cells);

    //! Multiplies each stretch of one power by weight(that power).
    template <typename Weight>
    bool weigh(Weight weight, cfloat* cells);

    size_t d_width;
    fft d_to_samples, d_to_cells;
    aligned_vector<cfloat> d_slope, d_samples, d_expected, d_work;
    std::vector<stretch> d_by_power;
};

} // namespace gr::friqir
