// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "column_fft.h"
#include "matrix.h"
#include "team.h"
#include <gnuradio/friqir/range_doppler.h>

namespace gr::friqir {

//! The second half of a map: each range cell turned into velocity, and into power.
class doppler_pass
{
public:
    explicit doppler_pass(const range_doppler::settings& chosen);

    //! Returns the sum of the map. Rows past the symbols are zero before, and after.
    double run(matrix& rows, float gain, float* map, team& threads);

private:
    template <typename Transform>
    void each_strip(team& threads, Transform transform);

    void straight_to_map(matrix& rows, float gain, float* map, team& threads);
    void without_ridges(matrix& rows, float gain, float* map, team& threads);

    range_doppler::settings d_chosen;
    lanes::column_fft d_fft;
    std::vector<aligned_vector<float>> d_rooms; //!< one for each thread
    std::vector<float> d_sums;                  //!< one for each task, whichever thread did it
};

} // namespace gr::friqir
