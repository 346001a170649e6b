// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/circular.h"
#include "dsp/column_fft.h"
#include "dsp/median.h"
#include "simd/matrix.h"
#include "simd/thread_pool.h"
#include <gnuradio/friqir/radar/range_doppler.h>

namespace gr::friqir::lanes {

constexpr size_t cells_in_one_step = 1 << 18, cells_in_a_group = 1 << 16;
constexpr size_t tallest_group = 64; // two passes of eight, and a column stays in the first cache

//! Q: as many rows as stay in the second-level cache, if that gives two quick transforms.
inline size_t blocks_for(size_t height, size_t width)
{
    if (height * width <= cells_in_one_step)
        return 1;
    for (size_t q = std::clamp<size_t>(cells_in_a_group / width, 8, tallest_group); q >= 4; q--)
        if (height % q == 0 && column_fft::is_quick(q) && column_fft::is_quick(height / q))
            return q;
    return 1;
}

template <typename Cell>
constexpr bool is_complex = std::is_same_v<Cell, cfloat>;

//! Writes the cells or their power, and returns the power.
template <size_t W, typename Cell>
floats<W> write_cells(Cell* out, const pack<W>& x)
{
    const floats<W> power = x.re * x.re + x.im * x.im;
    if constexpr (is_complex<Cell>)
        write(out, 0, x);
    else
        write<W>(out, power);
    return power;
}

//! The map has zero velocity in the middle.
inline size_t shifted(size_t v, size_t count) { return wrapped(v + count / 2, count); }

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
    explicit doppler_pass(const range_doppler::settings& chosen)
        : d_chosen(chosen),
          d_width(chosen.worked_cells()),
          d_strips((d_width + widest - 1) / widest),
          d_blocks(blocks_for(chosen.velocity_cells, d_width)),
          d_block_rows(chosen.velocity_cells / d_blocks),
          d_block_pitch(d_block_rows | 1),
          d_over_group(d_blocks),
          d_over_block(d_block_rows),
          d_scratch(chosen.threads,
                    aligned_vector<float>(std::max(
                        { d_over_group.scratch_size(), d_over_block.scratch_size(), d_width }))),
          d_spectra(chosen.threads,
                    matrix(d_blocks > 1 && chosen.remove_ridges ? d_block_rows : 0, d_width))
    {
        d_last_strip.resize(d_width % widest ? chosen.velocity_cells * widest : 0);
        for (size_t k = 0; k < d_blocks; k++)
            for (size_t j = 0; j < d_block_rows; j++)
                d_map_rows.push_back(
                    static_cast<uint32_t>(shifted(k + j * d_blocks, chosen.velocity_cells)));
        for (size_t i = 0; d_blocks > 1 && i < chosen.velocity_cells; i++)
            d_twiddles.emplace_back(phasor(static_cast<double>(i) / chosen.velocity_cells));
    }

    //! P, or 1 if the transform takes one step.
    size_t groups() const { return d_blocks > 1 ? d_block_rows : 1; }

    //! The rows of a matrix for this pass, and the one that takes symbol m.
    size_t rows() const { return d_blocks * d_block_pitch; }
    size_t row_of(size_t m) const { return m / d_block_rows * d_block_pitch + m % d_block_rows; }

    void transform_group(matrix& rows, size_t group, size_t worker)
    {
        const size_t stride = d_block_pitch * rows.stride();
        each_strip(0, d_strips, [&, twiddles = d_twiddles.data()](auto lanes, size_t first) {
            const planes top = rows[group] + first;
            d_over_group.run<lanes>(
                top, stride, widest, d_scratch[worker].data(), [=](size_t k, const auto& x) {
                    const cfloat twiddle = load(twiddles, group * k);
                    write(top, k * stride, x.times(twiddle.real(), twiddle.imag()));
                });
        });
    }

    //! After every group, if there are several. Returns the map's total power; may spoil the rows.
    //! A cell is a float for power, or else a cfloat.
    template <typename Cell>
    double finish(matrix& rows, float gain, Cell* map, thread_pool& threads)
    {
        d_gain = gain;
        d_sums.assign(std::max(d_strips, d_chosen.velocity_cells), 0);
        // The threads share the blocks, or else the strips of the only one.
        const size_t tasks = d_blocks > 1 ? d_blocks : d_strips;
        const auto part = [&](size_t i, size_t worker) {
            return d_blocks > 1 ? task{ i, 0, d_strips, worker } : task{ 0, i, i + 1, worker };
        };

        if (!d_chosen.remove_ridges) {
            threads.run(tasks, [&](size_t i, size_t worker) {
                d_sums[i] = straight_to_map(rows, part(i, worker), map);
            });
        } else if (d_blocks > 1) {
            threads.run(tasks, [&](size_t k, size_t worker) {
                matrix& spectra = d_spectra[worker];
                to_spectra(rows, part(k, worker), spectra);
                for (size_t j = 0; j < d_block_rows; j++)
                    d_sums[k] +=
                        without_ridge(spectra[j], spectra[j], k + j * d_blocks, worker, map);
            });
        } else {
            threads.run(tasks,
                        [&](size_t i, size_t worker) { to_spectra(rows, part(i, worker), rows); });
            threads.run_rows(d_block_rows, d_width, [&](size_t v, size_t worker) {
                d_sums[v] =
                    without_ridge(rows[v], rows[std::min(v + 1, d_block_rows - 1)], v, worker, map);
            });
        }
        return std::accumulate(d_sums.begin(), d_sums.end(), 0.0);
    }

private:
    //! The strips from `begin` to `end` of one block, and which thread works on them.
    struct task {
        size_t block, begin, end, worker;
    };

    //! Calls transform(lanes, first column) for each register's width of those strips,
    //! which are a cache line wide.
    template <typename Transform>
    void each_strip(size_t begin, size_t end, Transform transform) const
    {
        with_width([=, last = std::min(end * widest, d_width)](auto lanes) {
            for (size_t first = begin * widest; first < last; first += lanes)
                transform(lanes, first);
        });
    }

    //! Calls output(j, pack) for row j of the block, in the columns from `first` on.
    template <size_t W, typename Output>
    void transform_columns(matrix& rows, task work, size_t first, Output output)
    {
        const size_t ahead = work.block + 1 < d_blocks ? d_block_pitch * rows.stride() : widest;
        const planes top = rows[work.block * d_block_pitch] + first;
        d_over_block.run<W>(top, rows.stride(), ahead, d_scratch[work.worker].data(), output);
    }

    void to_spectra(matrix& rows, task work, matrix& spectra)
    {
        each_strip(work.begin, work.end, [&, stride = spectra.stride()](auto lanes, size_t first) {
            transform_columns<lanes>(
                rows, work, first, [=, out = spectra[0] + first](size_t j, const auto& x) {
                    write(out, j * stride, x);
                });
        });
    }

    //! This and the next return the total power of what they wrote.
    template <typename Cell>
    float straight_to_map(matrix& rows, task work, Cell* map)
    {
        const size_t ahead = (d_blocks > 1 ? 4 : 2) * widest; // a block's strips come quickly
        const uint32_t* map_rows = &d_map_rows[work.block * d_block_rows];
        float result = 0;
        each_strip(work.begin, work.end, [&](auto lanes, size_t first) {
            constexpr size_t W = lanes;
            const bool overhangs = first + W > d_width;
            Cell* top = overhangs ? reinterpret_cast<Cell*>(d_last_strip.data()) : map + first;
            const size_t stride = overhangs ? W : d_width;
            floats<W> total{};
            const auto put = [=, &total, gain = d_gain](size_t j, const pack<W>& x) {
                Cell* out = top + map_rows[j] * stride;
                fetch_soon(out + ahead - 1);
                total += write_cells(out, x * gain);
            };
            transform_columns<W>(rows, work, first, put);
            result += sum<W>(total);
            for (size_t j = 0; overhangs && j < d_block_rows; j++)
                std::copy_n(
                    top + map_rows[j] * W, d_width - first, map + map_rows[j] * d_width + first);
        });
        return result;
    }

    template <typename Cell>
    float without_ridge(planes spectrum, planes next, size_t velocity, size_t worker, Cell* map)
    {
        const size_t height = d_chosen.velocity_cells, width = d_chosen.kept_cells;
        Cell* out = map + shifted(velocity, height) * width;
        Cell* next_out = map + shifted((velocity + d_blocks) % height, height) * width;
        float* scratch = d_scratch[worker].data();
        const cfloat ridge(selection::median(spectrum.re, d_width, scratch),
                           selection::median(spectrum.im, d_width, scratch));
        float result = 0;
        with_width([=, &result, gain = d_gain](auto lanes) {
            constexpr size_t W = lanes;
            floats<W> total{};
            size_t r = 0;
            for (; r + W <= width; r += W) {
                fetch_soon(next.re + r);
                fetch_soon(next.im + r);
                fetch_soon(next_out + r);
                const pack<W> x = read<W>(spectrum, r);
                const pack<W> rest = { x.re - ridge.real(), x.im - ridge.imag() };
                total += write_cells(out + r, rest * gain);
            }
            result = sum<W>(total);
            for (; r < width; r++) {
                const cfloat rest = (cfloat(spectrum.re[r], spectrum.im[r]) - ridge) * gain;
                if constexpr (is_complex<Cell>)
                    result += power(out[r] = rest);
                else
                    result += out[r] = power(rest);
            }
        });
        return result;
    }

    range_doppler::settings d_chosen;
    size_t d_width, d_strips, d_blocks, d_block_rows;
    size_t d_block_pitch; //!< odd, or a group's column would use few sets of the cache
    column_fft d_over_group, d_over_block;        //!< backward, as a receding echo rotates
    std::vector<cfloat> d_twiddles;               //!< between the two steps
    std::vector<aligned_vector<float>> d_scratch; //!< one for each thread
    std::vector<matrix> d_spectra;                //!< of a block, one for each thread
    std::vector<uint32_t> d_map_rows;             //!< for each row of each block
    aligned_vector<cfloat> d_last_strip;          //!< of the map, if a register would overhang it
    std::vector<float> d_sums;                    //!< one for each task, whichever thread did it
    float d_gain = 1;
};

} // namespace gr::friqir::lanes
