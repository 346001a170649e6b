// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lanes.h"

#include <algorithm>

namespace gr::friqir::lanes {

constexpr bool is_power_of_two(size_t n) { return (n & (n - 1)) == 0; }

//! The forward DFT of up to 16 points in registers, from in[0], in[Stride], ...
template <size_t N, size_t Stride = 1, size_t W>
void small_dft(const pack<W>* in, pack<W>* out)
{
    if constexpr (N == 1) {
        out[0] = in[0];
    } else {
        small_dft<N / 2, 2 * Stride>(in, out);
        small_dft<N / 2, 2 * Stride>(in + Stride, out + N / 2);
        unrolled<N / 2>([&](auto k) {
            constexpr float cosines[] = { 1, 0.92387953251f, 0.70710678119f, 0.38268343237f, 0 };
            constexpr size_t angle = 16 * k / N; // in sixteenths of a turn
            const pack<W> even = out[k], b = out[k + N / 2];
            if constexpr (angle == 0) {
                out[k] = even + b;
                out[k + N / 2] = even - b;
            } else if constexpr (angle == 4) {
                out[k] = { even.re + b.im, even.im - b.re };
                out[k + N / 2] = { even.re - b.im, even.im + b.re };
            } else { // with the cosine taken out, every step is one multiply-add
                constexpr float c = cosines[angle % 4], t = cosines[4 - angle % 4] / c;
                const pack<W> odd = angle < 4 ? b : pack<W>{ b.im, -b.re };
                const pack<W> turned{ odd.re + odd.im * t, odd.im - odd.re * t };
                out[k] = { even.re + turned.re * c, even.im + turned.im * c };
                out[k + N / 2] = { even.re - turned.re * c, even.im - turned.im * c };
            }
        });
    }
}

/*!
 * A forward FFT in every lane at once, of a power of two from 4 up.
 *
 * Decimation in time: small DFTs read the input, and eight neighbours are merged as soon as they
 * are complete, while they are still in the cache. Swapping the real and imaginary parts of both
 * input and output makes it a backward transform.
 */
class lane_fft
{
public:
    explicit lane_fft(size_t size) : d_size(size), d_leaf(size), d_starts{ 0 }
    {
        while (d_leaf > 16)
            d_leaf /= radix;
        for (size_t part = d_leaf; part < size; part *= radix) {
            for (size_t k = 0; k < part; k++)
                for (size_t j = 1; j < radix; j++)
                    d_twiddles.emplace_back(phasor(-static_cast<double>(j * k) / (radix * part)));
            std::vector<size_t> starts;
            for (size_t j = 0; j < radix; j++)
                for (size_t start : d_starts)
                    starts.push_back(radix * start + j);
            d_starts = std::move(starts);
        }
    }

    /*!
     * `input(i)` gives point i of every lane, and `output(k, pack)` takes the results, in any
     * order. It may put them in `room`.
     */
    template <size_t W, typename Input, typename Output>
    void operator()(Input input, packs<W> room, Output output) const
    {
        const size_t size = d_size, leaf = d_leaf;
        const cfloat* twiddles = nullptr;
        for (size_t done = 0; done < size;) {
            const size_t end = std::min(size, done + radix * leaf);
            if (leaf == 4)
                leaves<4>(input, room, done, end);
            else if (leaf == 8)
                leaves<8>(input, room, done, end);
            else
                leaves<16>(input, room, done, end);
            done = end;
            twiddles = d_twiddles.data();
            for (size_t part = leaf; radix * part < size && (done & (radix * part - 1)) == 0;
                 part *= radix) {
                const packs<W> parts = room.from(done - radix * part);
                merge(parts, part, twiddles, [=](size_t k, const pack<W>& x) { parts.set(k, x); });
                twiddles += (radix - 1) * part;
            }
        }
        if (size > leaf)
            return merge(room, size / radix, twiddles, output);
        for (size_t k = 0; k < size; k++)
            output(k, room[k]);
    }

private:
    static constexpr size_t radix = 8;

    template <size_t Leaf, size_t W, typename Input>
    void leaves(Input input, packs<W> room, size_t first, size_t end) const
    {
        const size_t apart = d_size / Leaf;
        for (const size_t* start = &d_starts[first / Leaf]; first < end; first += Leaf, start++) {
            pack<W> x[Leaf], y[Leaf];
            unrolled<Leaf>([&](auto j) { x[j] = input(*start + j * apart); });
            small_dft<Leaf>(x, y);
            unrolled<Leaf>([&](auto j) { room.set(first + j, y[j]); });
        }
    }

    template <size_t W, typename Output>
    static void merge(packs<W> parts, size_t part, const cfloat* twiddles, Output output)
    {
        for (size_t k = 0; k < part; k++, twiddles += radix - 1) {
            pack<W> x[radix], y[radix];
            x[0] = parts[k];
            unrolled<radix - 1>([&](auto j) {
                const cfloat turn = load(twiddles, j);
                x[j + 1] = parts[k + (j + 1) * part].times(turn.real(), turn.imag());
            });
            small_dft<radix>(x, y);
            unrolled<radix>([&](auto j) { output(k + j * part, y[j]); });
        }
    }

    size_t d_size, d_leaf;
    std::vector<size_t> d_starts; //!< the first input of each small DFT
    std::vector<cfloat> d_twiddles;
};

} // namespace gr::friqir::lanes
