// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/dispatch.h"
#include <gnuradio/friqir/dsp/fft.h>
#include <gnuradio/friqir/sim/stream_filters.h>

namespace gr::friqir {
namespace {

constexpr size_t tile = delay_line::tile;

//! Sums that stay in registers while all the taps pass by.
constexpr size_t strip = 64;
static_assert(tile % strip == 0);

size_t history_for(size_t taps)
{
    if (taps == 0)
        throw std::invalid_argument("a filter needs at least one tap");
    return taps - 1;
}

} // namespace

delay_line::delay_line(size_t taps) : d_history(history_for(taps)), d_samples(d_history + tile) {}

void delay_line::filter_into(const std::vector<float>& taps, size_t count, float* sums) const
{
    vectorised([&] {
        for (size_t start = 0; start < count; start += strip) {
            float held[strip];
            for (size_t i = 0; i < strip; i++)
                held[i] = sums[start + i];
            for (size_t delay = 0; delay < taps.size(); delay++) {
                const float tap = taps[delay];
                if (tap == 0)
                    continue;
                const float* delayed = d_samples.data() + d_history + start - delay;
                for (size_t i = 0; i < strip; i++)
                    held[i] += tap * delayed[i];
            }
            for (size_t i = 0; i < strip; i++)
                sums[start + i] = held[i];
        }
    });
}

void delay_line::advance(size_t count)
{
    std::memmove(d_samples.data(), d_samples.data() + count, d_history * sizeof(float));
}

imbalance_filter::imbalance_filter(std::vector<float> i_taps, std::vector<float> q_taps)
    : d_i_taps(std::move(i_taps)),
      d_q_taps(std::move(q_taps)),
      d_i(d_i_taps.size()),
      d_q(d_q_taps.size())
{
}

void imbalance_filter::process(
    const cfloat* in, size_t count, cfloat alpha, cfloat beta, cfloat* out)
{
    const cfloat sum = alpha + beta, difference = alpha - beta;
    for (size_t done = 0; done < count; done += tile) {
        const size_t n = std::min(tile, count - done);
        vectorised([=, i = d_i.input(), q = d_q.input()] {
            for (size_t k = 0; k < n; k++) {
                const cfloat x = load(in, done + k);
                i[k] = sum.real() * x.real() - difference.imag() * x.imag();
                q[k] = sum.imag() * x.real() + difference.real() * x.imag();
            }
        });

        float i[tile] = {}, q[tile] = {};
        d_i.filter_into(d_i_taps, n, i);
        d_q.filter_into(d_q_taps, n, q);
        d_i.advance(n);
        d_q.advance(n);
        vectorised([&] {
            for (size_t k = 0; k < n; k++)
                store(out, done + k, { i[k], q[k] });
        });
    }
}

multipath_filter::multipath_filter(const std::vector<cfloat>& taps)
    : d_real(taps.size()), d_imag(taps.size()), d_tile_phasors(tile, 1)
{
    for (cfloat tap : taps) {
        d_real_taps.push_back(tap.real());
        d_imag_taps.push_back(tap.imag());
        d_negated_imag_taps.push_back(-tap.imag());
    }
}

void multipath_filter::set_frequency(double frequency)
{
    d_tile_start_cycles += d_frequency * static_cast<double>(d_position_in_tile);
    d_position_in_tile = 0;
    d_frequency = frequency;
    for (size_t k = 0; k < tile; k++)
        d_tile_phasors[k] = cfloat(phasor(frequency * static_cast<double>(k)));
}

void multipath_filter::process(const cfloat* in, size_t count, cfloat* out)
{
    for (size_t done = 0; done < count;) {
        const size_t n = std::min(tile - d_position_in_tile, count - done);
        split(in + done, n, { d_real.input(), d_imag.input() });
        float real[tile] = {}, imag[tile] = {};
        d_real.filter_into(d_real_taps, n, real);
        d_imag.filter_into(d_negated_imag_taps, n, real);
        d_real.filter_into(d_imag_taps, n, imag);
        d_imag.filter_into(d_real_taps, n, imag);
        d_real.advance(n);
        d_imag.advance(n);

        // Always the whole tile: a loop's scalar remainder may round unlike its vector body.
        const cfloat start(phasor(d_tile_start_cycles));
        cfloat rotated[tile], phasors[tile];
        std::copy_n(d_tile_phasors.data() + d_position_in_tile, n, phasors);
        vectorised([&] {
            for (size_t k = 0; k < tile; k++)
                store(rotated, k, mul({ real[k], imag[k] }, mul(start, load(phasors, k))));
        });
        std::copy_n(rotated, n, out + done);

        done += n;
        d_position_in_tile = (d_position_in_tile + n) % tile;
        if (d_position_in_tile == 0)
            d_tile_start_cycles = std::remainder(d_tile_start_cycles + d_frequency * tile, 1.0);
    }
}

} // namespace gr::friqir
