// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lane_fft.h"
#include <gnuradio/friqir/dsp/fft.h>

namespace gr::friqir::lanes {

//! Backward transforms down the columns of a matrix, a register's width of them at a time.
class column_fft
{
public:
    static bool is_quick(size_t size) { return own_fft::can_do(size); }

    explicit column_fft(size_t size) : d_size(size)
    {
        if (is_quick(size))
            d_own.emplace(size);
        else
            d_fftw.emplace(size, fft::direction::backward);
    }

    //! The floats of scratch memory that a call needs.
    size_t scratch_size() const
    {
        return 2 * widest * (d_own ? d_size : d_size + 2 * column_stride());
    }

    //! Transforms the columns that start at `top`, and hands each row to `output(row, pack)`.
    //! Meanwhile it fetches those that lie `ahead` floats further on.
    template <size_t W, typename Output>
    void run(planes top, size_t stride, size_t ahead, float* memory, Output output) const
    {
        const packs<W> result{ memory };
        const size_t size = d_size;
        // Narrow registers take several calls for a cache line, which share out its two planes.
        const float* soon = (reinterpret_cast<uintptr_t>(top.re) & 32 ? top.im : top.re) + ahead;
        const auto input = [=](size_t m) {
            fetch_soon(soon + m * stride);
            if constexpr (W == widest)
                fetch_soon(top.im + m * stride + ahead);
            return read<W>(top.swapped(), m * stride);
        };
        const auto swapped = [=](size_t v, const pack<W>& x) { output(v, pack<W>{ x.im, x.re }); };
        if (d_own)
            return with_known_size<64, 256>(
                size, [&](auto known) { d_own->run<known>(input, result, swapped); });
        by_fftw(top, stride, result);
        for (size_t v = 0; v < size; v++)
            output(v, result[v]);
    }

private:
    using own_fft = lane_fft<3, 4, 5, 6, 8, 10, 12, 16, 20>;

    //! An odd number of pairs of cache lines, so that the columns use different sets of the cache.
    size_t column_stride() const { return ((d_size + widest - 1) / widest | 1) * widest; }

    template <size_t W>
    void by_fftw(planes top, size_t stride, packs<W> result) const
    {
        const size_t size = d_size, apart = column_stride();
        auto* columns = reinterpret_cast<cfloat*>(result.memory + 2 * widest * size);
        cfloat* spectra = columns + widest * apart;
        floats<W> re[W], im[W];
        for (size_t first = 0; first < size; first += W) {
            unrolled<W>([&](auto j) {
                const pack<W> x = read<W>(top, std::min(first + j, size - 1) * stride);
                re[j] = x.re;
                im[j] = x.im;
            });
            transpose<W>(re);
            transpose<W>(im);
            unrolled<W>([&](auto l) { write<W>(columns, l * apart + first, { re[l], im[l] }); });
        }
        for (size_t l = 0; l < W; l++)
            (*d_fftw)(columns + l * apart, spectra + l * apart);
        for (size_t first = 0; first < size; first += W) {
            unrolled<W>([&](auto l) {
                const pack<W> x = read<W>(spectra, l * apart + first);
                re[l] = x.re;
                im[l] = x.im;
            });
            transpose<W>(re);
            transpose<W>(im);
            unrolled<W>([&](auto j) {
                if (first + j < size)
                    result.set(first + j, { re[j], im[j] });
            });
        }
    }

    size_t d_size;
    std::optional<own_fft> d_own;
    std::optional<fft> d_fftw;
};

} // namespace gr::friqir::lanes
