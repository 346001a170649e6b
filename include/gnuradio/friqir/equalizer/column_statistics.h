// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/dsp/smoothing.h>

namespace gr::friqir {

/*!
 * All that the estimators need of some rows: a few sums for each subcarrier.
 *
 * Row a is the grid of the samples, and row b that of their conjugate. With the receiver's image K
 * taken off, a - K b = direct u + image v + noise, where u is what was sent and v its image.
 */
class column_statistics
{
public:
    struct column {
        double uu = 0, vv = 0, aa = 0, bb = 0;
        cdouble vu, au, av, bu, bv, ab; //!< `au` is the sum of a conj(u), and so on

        double innovation = 0; //!< the energy of v that u does not explain
        double per_uu = 0, per_innovation = 0, freedom = 0;
        double left_aa = 0, left_bb = 0; //!< of what no channel can explain
        cdouble left_ab = 0;

        //! The least-squares factors of u and v in a - K b. The second is 0 where v has no
        //! innovation.
        std::pair<cdouble, cdouble> responses(cdouble image) const
        {
            const cdouble zu = au - image * bu, zv = av - image * bv;
            const cdouble second = beyond_u(zu, zv) * per_innovation;
            return { (zu - second * vu) * per_uu, second };
        }

        //! A row's sum against the part of v that u does not explain.
        cdouble beyond_u(cdouble xu, cdouble xv) const { return xv - xu * std::conj(vu) * per_uu; }
    };

    //! Of these only the sums are read.
    explicit column_statistics(std::vector<column> columns);

    //! Over both sets of rows, which must be equally wide.
    column_statistics operator+(const column_statistics& other) const;

    //! As if each row counted so often.
    column_statistics operator*(double weight) const;

    size_t size() const { return d_columns.size(); }
    const column& operator[](size_t c) const { return d_columns[c]; }

    //! Whether any column has more cells than a channel explains, and so shows noise.
    bool shows_noise() const { return d_freedom > 0; }
    double cell_power() const { return d_cell_power; }

    /*!
     * The variance on each subcarrier, given K on each. It is smooth over the band, but for those
     * subcarriers that stand out, as under a tone.
     */
    doubles noise(const cdoubles& image) const;

private:
    std::vector<column> d_columns;
    double d_freedom = 0, d_cell_power = 0;
};

} // namespace gr::friqir
