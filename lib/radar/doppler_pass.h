// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/column_fft.h"
#include "simd/matrix.h"
#include "simd/thread_pool.h"
#include <gnuradio/friqir/radar/range_doppler.h>

namespace gr::friqir {

/*!
 * The second half of a map: each range cell transformed into velocity.
 *
 * Going down the columns of a map that outgrows the cache is slow, so its transform takes two
 * steps that each fit. Group p is the rows p, p + P, p + 2P ..., of which there are Q. The first
 * step transforms a group, as soon as its rows are written. The second transforms block k, the P
 * adjacent rows from kP on, which then hold the velocities k, k + Q, k + 2Q ...
 */
class doppler_pass
{
public:
    explicit doppler_pass(const range_doppler::settings& chosen);

    //! P, or 1 if the transform takes one step.
    size_t groups() const { return d_blocks > 1 ? d_block_rows : 1; }

    //! The rows of a matrix for this pass, and the one that takes symbol m.
    size_t rows() const { return d_blocks * d_block_pitch; }
    size_t row_of(size_t m) const { return m / d_block_rows * d_block_pitch + m % d_block_rows; }

    void transform_group(matrix& rows, size_t group, size_t worker);

    //! After every group, if there are several. Returns the map's total power; may spoil the rows.
    double finish(matrix& rows, float gain, range_doppler::map_pointer map, thread_pool& threads);

private:
    //! The strips from `begin` to `end` of one block, and which thread works on them.
    struct task {
        size_t block, begin, end, worker;
    };

    //! A cell is a float for power, or else a cfloat.
    template <typename Cell>
    struct target {
        float gain;
        Cell* map;
    };

    template <typename Cell>
    void write_map(matrix& rows, float gain, Cell* map, thread_pool& threads);

    //! Calls transform(lanes, first column) for each register's width of those strips.
    template <typename Transform>
    void each_strip(size_t begin, size_t end, Transform transform) const;

    //! Calls output(j, pack) for row j of the block, in the columns from `first` on.
    template <size_t W, typename Output>
    void transform_columns(matrix& rows, task work, size_t first, Output output);

    void to_spectra(matrix& rows, task work, matrix& spectra);

    //! These two return the total power of what they wrote.
    template <typename Cell>
    float straight_to_map(matrix& rows, task work, target<Cell> to);
    template <typename Cell>
    float
    without_ridge(planes spectrum, planes next, size_t velocity, size_t worker, target<Cell> to);

    range_doppler::settings d_chosen;
    size_t d_width, d_strips, d_blocks, d_block_rows;
    size_t d_block_pitch; //!< odd, or a group's column would use few sets of the cache
    lanes::column_fft d_over_group, d_over_block; //!< backward, as a receding echo rotates
    std::vector<cfloat> d_twiddles;               //!< between the two steps
    std::vector<aligned_vector<float>> d_scratch; //!< one for each thread
    std::vector<matrix> d_spectra;                //!< of a block, one for each thread
    std::vector<uint32_t> d_map_rows;             //!< for each row of each block
    aligned_vector<cfloat> d_last_strip;          //!< of the map, if a register would overhang it
    std::vector<float> d_sums;                    //!< one for each task, whichever thread did it
};

} // namespace gr::friqir
