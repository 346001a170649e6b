// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/planes.h"
#include <gnuradio/friqir/dsp/fft.h>
#include <gnuradio/friqir/sim/impairments.h>
#include <gnuradio/friqir/sim/stream_filters.h>

namespace gr::friqir {
namespace {

constexpr size_t tile = iq_filter::tile;

//! Sums that stay in registers while all the taps pass by.
constexpr size_t strip = 64;
static_assert(tile % strip == 0);

void add_filtered(const float* in, const iq_filter::taps& taps, size_t count, float* sums)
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
                const float* delayed = in + start - delay;
                for (size_t i = 0; i < strip; i++)
                    held[i] += tap * delayed[i];
            }
            for (size_t i = 0; i < strip; i++)
                sums[start + i] = held[i];
        }
    });
}

iq_filter complex_filter(const std::vector<cfloat>& taps)
{
    iq_filter::taps real, imag, negated_imag;
    for (cfloat tap : taps) {
        real.push_back(tap.real());
        imag.push_back(tap.imag());
        negated_imag.push_back(-tap.imag());
    }
    return { real, negated_imag, imag, real };
}

} // namespace

iq_filter::iq_filter(taps i_to_i, taps q_to_i, taps i_to_q, taps q_to_q)
    : d_taps{ { i_to_i, q_to_i }, { i_to_q, q_to_q } },
      d_history(std::max({ i_to_i.size(), q_to_i.size(), i_to_q.size(), q_to_q.size() }) - 1)
{
    if (i_to_i.empty() || q_to_q.empty())
        throw std::invalid_argument("a filter needs at least one tap");
    for (auto& samples : d_samples)
        samples.resize(d_history + tile);
}

void iq_filter::add_response(size_t count, planes sums)
{
    for (size_t from = 0; from < 2; from++) {
        float* samples = d_samples[from].data();
        for (size_t to = 0; to < 2; to++)
            if (!d_taps[to][from].empty())
                add_filtered(samples + d_history, d_taps[to][from], count, to ? sums.im : sums.re);
        std::memmove(samples, samples + count, d_history * sizeof(float));
    }
}

void imbalance_filter::process(
    const cfloat* in, size_t count, cfloat alpha, cfloat beta, cfloat* out)
{
    for (size_t done = 0; done < count; done += tile) {
        const size_t n = std::min(tile, count - done);
        generate(d_filter.input(), n, [=](size_t k) {
            return unbalanced(load(in, done + k), alpha, beta);
        });

        float i[tile] = {}, q[tile] = {};
        d_filter.add_response(n, { i, q });
        generate(out + done, n, [&](size_t k) { return cfloat(i[k], q[k]); });
    }
}

multipath_filter::multipath_filter(const std::vector<cfloat>& taps)
    : d_filter(complex_filter(taps)), d_tile_phasors(tile, 1)
{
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
        split(in + done, n, d_filter.input());
        float real[tile] = {}, imag[tile] = {};
        d_filter.add_response(n, { real, imag });

        // Always the whole tile: a loop's scalar remainder may round unlike its vector body.
        const cfloat start(phasor(d_tile_start_cycles));
        cfloat rotated[tile], phasors[tile];
        std::copy_n(d_tile_phasors.data() + d_position_in_tile, n, phasors);
        generate(rotated, tile, [&](size_t k) {
            return mul({ real[k], imag[k] }, mul(start, load(phasors, k)));
        });
        std::copy_n(rotated, n, out + done);

        done += n;
        d_position_in_tile = (d_position_in_tile + n) % tile;
        if (d_position_in_tile == 0)
            d_tile_start_cycles = std::remainder(d_tile_start_cycles + d_frequency * tile, 1.0);
    }
}

} // namespace gr::friqir
