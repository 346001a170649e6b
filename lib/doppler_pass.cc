// SPDX-License-Identifier: GPL-3.0-or-later
#include "doppler_pass.h"
#include "median.h"

#include <numeric>

namespace gr::friqir {
namespace {

using namespace lanes;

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
      d_fft(chosen.velocity_cells), // backward, as a receding echo turns
      d_rooms(chosen.threads, aligned_vector<float>(std::max(d_fft.room(), chosen.range_cells)))
{
}

double doppler_pass::run(matrix& rows, float gain, float* map, team& threads)
{
    if (d_chosen.remove_ridges)
        without_ridges(rows, gain, map, threads);
    else
        straight_to_map(rows, gain, map, threads);
    return std::accumulate(d_sums.begin(), d_sums.end(), 0.0);
}

//! A strip is one cache line wide, and so takes one or more registers.
template <typename Transform>
void doppler_pass::each_strip(team& threads, Transform transform)
{
    const size_t width = d_chosen.range_cells;
    threads.run((width + widest - 1) / widest, [&](size_t strip, size_t member) {
        with_width([&](auto lanes) {
            const size_t end = std::min(width, (strip + 1) * widest);
            for (size_t first = strip * widest; first < end; first += lanes)
                transform(lanes, first, d_rooms[member].data());
        });
    });
}

void doppler_pass::straight_to_map(matrix& rows, float gain, float* map, team& threads)
{
    d_sums.assign(d_chosen.range_cells / widest + 1, 0);
    each_strip(threads, [&](auto lanes, size_t first, float* room) {
        constexpr size_t W = lanes;
        const size_t height = d_chosen.velocity_cells, width = d_chosen.range_cells;
        floats<W> total{};
        const auto to_map = [=, &total](size_t v, const pack<W>& x) {
            float* out = map + shifted(v, height) * width + first;
            fetch_soon(out + std::min(2 * widest, width - first) - 1); // the next strip's line
            total += write_power(out, width - first, x * gain);
        };
        d_fft.run<W>(rows[0] + first, rows.stride(), room, to_map);
        d_sums[first / widest] += sum<W>(total);
    });
}

//! A median needs a whole row, so the spectra first go back into the rows.
void doppler_pass::without_ridges(matrix& rows, float gain, float* map, team& threads)
{
    each_strip(threads, [&](auto lanes, size_t first, float* room) {
        const planes top = rows[0] + first;
        const size_t stride = rows.stride();
        d_fft.run<lanes>(
            top, stride, room, [=](size_t v, const auto& x) { write(top, v * stride, x); });
    });

    const size_t height = d_chosen.velocity_cells, width = d_chosen.range_cells;
    d_sums.resize(height);
    threads.run_rows(height, width, [&](size_t v, size_t member) {
        const planes row = rows[v], next = rows[std::min(v + 1, height - 1)];
        float *room = d_rooms[member].data(), *out = map + shifted(v, height) * width;
        const float ridge_re = median(row.re, width, room), ridge_im = median(row.im, width, room);
        with_width([=, &result = d_sums[v]](auto lanes) {
            constexpr size_t W = lanes;
            floats<W> total{};
            size_t r = 0;
            for (; r + W <= width; r += W) {
                fetch_soon(next.re + r);
                fetch_soon(next.im + r);
                const pack<W> x = read<W>(row, r);
                total +=
                    write_power(out + r, W, pack<W>{ x.re - ridge_re, x.im - ridge_im } * gain);
            }
            result = sum<W>(total);
            for (; r < width; r++)
                result += out[r] = power(cfloat(row.re[r] - ridge_re, row.im[r] - ridge_im) * gain);
        });
        if (v >= d_chosen.symbols)
            rows.clear(v);
    });
}

} // namespace gr::friqir
