// SPDX-License-Identifier: GPL-3.0-or-later
#include "doppler_pass.h"
#include "median.h"

#include <numeric>

namespace gr::friqir {
namespace {

using namespace lanes;

constexpr size_t cells_in_one_step = 1 << 18, cells_in_a_group = 1 << 16;

//! Q: as many rows as stay in the second-level cache, if that gives two quick transforms.
size_t blocks_for(size_t height, size_t width)
{
    if (height * width <= cells_in_one_step)
        return 1;
    for (size_t q = std::max<size_t>(cells_in_a_group / width, 8); q >= 4; q--)
        if (height % q == 0 && column_fft::is_quick(q) && column_fft::is_quick(height / q))
            return q;
    return 1;
}

//! Writes the first `count` powers, and returns those of all lanes.
template <size_t W>
floats<W> write_power(float* out, size_t count, const pack<W>& x)
{
    const floats<W> power = x.re * x.re + x.im * x.im;
    if (count >= W) {
        write<W>(out, power);
    } else {
        float all[W];
        write<W>(all, power);
        std::copy_n(all, count, out);
    }
    return power;
}

//! The map has zero velocity in the middle.
size_t shifted(size_t v, size_t count)
{
    return v + count / 2 - (v < count - count / 2 ? 0 : count);
}

} // namespace

doppler_pass::doppler_pass(const range_doppler::settings& chosen)
    : d_chosen(chosen),
      d_strips((chosen.range_cells + widest - 1) / widest),
      d_blocks(blocks_for(chosen.velocity_cells, chosen.range_cells)),
      d_block_rows(chosen.velocity_cells / d_blocks),
      d_over_group(d_blocks),
      d_over_block(d_block_rows),
      d_rooms(chosen.threads,
              aligned_vector<float>(
                  std::max({ d_over_group.room(), d_over_block.room(), chosen.range_cells }))),
      d_spectra(chosen.threads,
                matrix(d_blocks > 1 && chosen.remove_ridges ? d_block_rows : 0, chosen.range_cells))
{
    for (size_t i = 0; d_blocks > 1 && i < chosen.velocity_cells; i++)
        d_turns.emplace_back(phasor(static_cast<double>(i) / chosen.velocity_cells));
}

//! A strip is one cache line wide, and so takes one or more registers.
template <typename Transform>
void doppler_pass::each_strip(size_t begin, size_t end, Transform transform) const
{
    with_width([=, last = std::min(end * widest, d_chosen.range_cells)](auto lanes) {
        for (size_t first = begin * widest; first < last; first += lanes)
            transform(lanes, first);
    });
}

void doppler_pass::transform_group(matrix& rows, size_t group, size_t member)
{
    const size_t stride = d_block_rows * rows.stride();
    each_strip(0, d_strips, [&, turns = d_turns.data()](auto lanes, size_t first) {
        const planes top = rows[group] + first;
        d_over_group.run<lanes>(
            top, stride, widest, d_rooms[member].data(), [=](size_t k, const auto& x) {
                const cfloat turn = load(turns, group * k);
                write(top, k * stride, x.times(turn.real(), turn.imag()));
            });
    });
}

double doppler_pass::finish(matrix& rows, float gain, float* map, team& threads)
{
    d_gain = gain, d_map = map;
    d_sums.assign(std::max(d_strips, d_chosen.velocity_cells), 0);
    // The threads share the blocks, or else the strips of the only one.
    const size_t tasks = d_blocks > 1 ? d_blocks : d_strips;
    const auto part = [&](size_t i, size_t member) {
        return d_blocks > 1 ? task{ i, 0, d_strips, member } : task{ 0, i, i + 1, member };
    };

    if (!d_chosen.remove_ridges) {
        threads.run(tasks, [&](size_t i, size_t member) {
            d_sums[i] = straight_to_map(rows, part(i, member));
        });
    } else if (d_blocks > 1) {
        threads.run(tasks, [&](size_t k, size_t member) {
            matrix& spectra = d_spectra[member];
            to_spectra(rows, part(k, member), spectra);
            for (size_t j = 0; j < d_block_rows; j++)
                d_sums[k] += without_ridge(spectra[j], spectra[j], k + j * d_blocks, member);
        });
    } else {
        threads.run(tasks,
                    [&](size_t i, size_t member) { to_spectra(rows, part(i, member), rows); });
        threads.run_rows(d_block_rows, d_chosen.range_cells, [&](size_t v, size_t member) {
            d_sums[v] = without_ridge(rows[v], rows[std::min(v + 1, d_block_rows - 1)], v, member);
        });
    }
    return std::accumulate(d_sums.begin(), d_sums.end(), 0.0);
}

template <size_t W, typename Output>
void doppler_pass::transform_columns(matrix& rows, task work, size_t first, Output output)
{
    const size_t ahead = work.block + 1 < d_blocks ? d_block_rows * rows.stride() : widest;
    const planes top = rows[work.block * d_block_rows] + first;
    d_over_block.run<W>(top, rows.stride(), ahead, d_rooms[work.member].data(), output);
}

void doppler_pass::to_spectra(matrix& rows, task work, matrix& spectra)
{
    each_strip(work.begin, work.end, [&, stride = spectra.stride()](auto lanes, size_t first) {
        transform_columns<lanes>(
            rows, work, first, [=, out = spectra[0] + first](size_t j, const auto& x) {
                write(out, j * stride, x);
            });
    });
}

float doppler_pass::straight_to_map(matrix& rows, task work)
{
    const size_t height = d_chosen.velocity_cells, width = d_chosen.range_cells, blocks = d_blocks;
    const size_t ahead = (blocks > 1 ? 4 : 2) * widest; // a block's strips follow each other soon
    float result = 0;
    each_strip(work.begin, work.end, [&, map = d_map, gain = d_gain](auto lanes, size_t first) {
        constexpr size_t W = lanes;
        floats<W> total{};
        transform_columns<W>(rows, work, first, [=, &total](size_t j, const pack<W>& x) {
            float* out = map + shifted(work.block + j * blocks, height) * width + first;
            fetch_soon(out + ahead - 1);
            total += write_power(out, width - first, x * gain);
        });
        result += sum<W>(total);
    });
    return result;
}

float doppler_pass::without_ridge(planes spectrum, planes next, size_t velocity, size_t member)
{
    const size_t height = d_chosen.velocity_cells, width = d_chosen.range_cells;
    float* out = d_map + shifted(velocity, height) * width;
    float* next_out = d_map + shifted((velocity + d_blocks) % height, height) * width;
    float* room = d_rooms[member].data();
    const cfloat ridge(median(spectrum.re, width, room), median(spectrum.im, width, room));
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
            total += write_power(out + r, W, rest * gain);
        }
        result = sum<W>(total);
        for (; r < width; r++)
            result += out[r] = power((cfloat(spectrum.re[r], spectrum.im[r]) - ridge) * gain);
    });
    return result;
}

} // namespace gr::friqir
