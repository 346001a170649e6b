// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/lanes.h"

namespace gr::friqir::lanes {

constexpr bool is_power_of_two(size_t n) { return (n & (n - 1)) == 0; }

//! cos(2 pi part / whole), as a constant.
constexpr double cosine(size_t part, size_t whole)
{
    const double x = two_pi * static_cast<double>(part % whole) / static_cast<double>(whole);
    double sum = 1, term = 1;
    for (int n = 2; n < 60; n += 2)
        sum += term *= -x * x / (n * (n - 1));
    return sum;
}

constexpr double sine(size_t part, size_t whole) { return cosine(4 * part + 3 * whole, 4 * whole); }

//! The forward DFT of an odd number of points, from the sums and differences of opposite ones.
template <size_t N, size_t Stride, size_t W>
void odd_dft(const pack<W>* in, pack<W>* out)
{
    out[0] = in[0];
    unrolled<N - 1>([&](auto j) { out[0] = out[0] + in[(j + 1) * Stride]; });
    unrolled<N / 2>([&](auto i) {
        constexpr size_t k = i + 1;
        pack<W> even = in[0], odd{};
        unrolled<N / 2>([&](auto j) {
            constexpr size_t n = j + 1;
            constexpr float c = cosine(n * k, N), s = sine(n * k, N);
            even = even + (in[n * Stride] + in[(N - n) * Stride]) * c;
            odd = odd + (in[n * Stride] - in[(N - n) * Stride]) * s;
        });
        out[k] = { even.re + odd.im, even.im - odd.re };
        out[N - k] = { even.re - odd.im, even.im + odd.re };
    });
}

//! The forward DFT of a few points in registers, from in[0], in[Stride], ...
template <size_t N, size_t Stride = 1, size_t W>
void small_dft(const pack<W>* in, pack<W>* out)
{
    if constexpr (N % 2) {
        odd_dft<N, Stride>(in, out);
    } else {
        small_dft<N / 2, 2 * Stride>(in, out);
        small_dft<N / 2, 2 * Stride>(in + Stride, out + N / 2);
        unrolled<N / 2>([&](auto k) {
            const pack<W> even = out[k], b = out[k + N / 2];
            if constexpr (k == 0) {
                out[k] = even + b;
                out[k + N / 2] = even - b;
            } else if constexpr (4 * k == N) {
                out[k] = { even.re + b.im, even.im - b.re };
                out[k + N / 2] = { even.re - b.im, even.im + b.re };
            } else { // with the cosine taken out, every step is one multiply-add
                constexpr float c = cosine(k, N), t = sine(k, N) / cosine(k, N);
                const pack<W> rotated{ b.re + b.im * t, b.im - b.re * t };
                out[k] = { even.re + rotated.re * c, even.im + rotated.im * c };
                out[k + N / 2] = { even.re - rotated.re * c, even.im - rotated.im * c };
            }
        });
    }
}

/*!
 * A forward FFT in every lane at once, of one of the `Leaves` times a power of eight.
 *
 * Decimation in time: small DFTs read the input, and eight neighbours are merged as soon as they
 * are complete, while they are still in the cache. Swapping the real and imaginary parts of both
 * input and output makes it a backward transform.
 */
template <size_t... Leaves>
class lane_fft
{
public:
    static bool can_do(size_t size) { return ((leaf_of(size) == Leaves) || ...); }

    explicit lane_fft(size_t size) : d_size(size), d_leaf(leaf_of(size)), d_starts{ 0 }
    {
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
     * order. It may put them in `scratch`. `Known` is the size, or 0.
     */
    template <size_t Known, size_t W, typename Input, typename Output>
    void run(Input input, packs<W> scratch, Output output) const
    {
        const size_t size = Known ? Known : d_size, leaf = Known ? leaf_of(Known) : d_leaf;
        const cfloat* twiddles = nullptr;
        for (size_t done = 0; done < size;) {
            const size_t end = std::min(size, done + radix * leaf);
            if constexpr (Known != 0)
                leaves<leaf_of(Known)>(input, scratch, size, done, end);
            else
                ((leaf == Leaves ? leaves<Leaves>(input, scratch, size, done, end) : void()), ...);
            done = end;
            twiddles = d_twiddles.data();
            for (size_t part = leaf; radix * part < size && done % (radix * part) == 0;
                 part *= radix) {
                const packs<W> parts = scratch.from(done - radix * part);
                merge(parts, part, twiddles, [=](size_t k, const pack<W>& x) { parts.set(k, x); });
                twiddles += (radix - 1) * part;
            }
        }
        if (size > leaf)
            return merge(scratch, size / radix, twiddles, output);
        for (size_t k = 0; k < size; k++)
            output(k, scratch[k]);
    }

private:
    static constexpr size_t radix = 8;

    static constexpr size_t leaf_of(size_t size)
    {
        while (size > 20 && size % radix == 0)
            size /= radix;
        return size;
    }

    template <size_t Leaf, size_t W, typename Input>
    void leaves(Input input, packs<W> scratch, size_t size, size_t first, size_t end) const
    {
        const size_t apart = size / Leaf;
        for (const size_t* start = &d_starts[first / Leaf]; first < end; first += Leaf, start++) {
            pack<W> x[Leaf], y[Leaf];
            unrolled<Leaf>([&](auto j) { x[j] = input(*start + j * apart); });
            small_dft<Leaf>(x, y);
            unrolled<Leaf>([&](auto j) { scratch.set(first + j, y[j]); });
        }
    }

    template <size_t W, typename Output>
    static void merge(packs<W> parts, size_t part, const cfloat* twiddles, Output output)
    {
        for (size_t k = 0; k < part; k++, twiddles += radix - 1) {
            pack<W> x[radix], y[radix];
            unrolled<radix>([&](auto j) { x[j] = parts[k + j * part]; });
            if (k > 0)
                unrolled<radix - 1>([&](auto j) {
                    const cfloat twiddle = load(twiddles, j);
                    x[j + 1] = x[j + 1].times(twiddle.real(), twiddle.imag());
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
