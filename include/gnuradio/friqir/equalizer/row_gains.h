// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/dsp/smoothing.h>

namespace gr::friqir {

//! An error under this share of the signal's power harms no constellation.
constexpr double negligible_error = 1e-4;

//! How a row's known cells fit a channel, by least squares: they are gain times what was expected.
struct row_gain {
    cdouble gain;
    double error;  //!< the mean power of what is left, over the channel's noise
    double weight; //!< the SNR of all those cells together, at a gain of 1
};

//! The gains and errors of some rows, and whether they differ enough to matter.
class row_gains
{
public:
    //! At least one row, each with so many known cells, which are at least two.
    row_gains(std::vector<row_gain> rows, size_t cells);

    //! A cell's power, in the units of the errors.
    double signal() const { return d_signal; }

    //! The error that so great a share of the rows stay under, once each one's gain is taken off.
    double error_at(double share) const;

    //! What chance allows a row, if the best quarter of its like have the error `usual`.
    double most_error(double usual) const;

    //! What brings each row to the channel's level, or 0 if it has more error than that. A level
    //! stays as it is within the tolerance, within chance, or if it does no harm.
    std::vector<float> scales(double usual, double tolerance) const;

    //! The gains, with those shrunk whose error stands out.
    cdoubles trusted_gains() const;

    //! Whether one level and one noise serve all rows.
    bool are_steady() const;

private:
    double median_error() const;

    std::vector<row_gain> d_rows;
    double d_cells, d_signal;
    doubles d_levelled; //!< each error over its gain's power. Silence has a huge one.
};

} // namespace gr::friqir
