// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "pilot_row.h"
#include "row_equalizer.h"
#include "simd/planes.h"

namespace gr::friqir {

// All of this is inline, so that vectorised() compiles it for each instruction set.

//! The v of channel_model.
inline void image_of(const burst_layout& layout, const cfloat* u, size_t symbol, cfloat* v)
{
    const size_t width = layout.subcarriers();
    if (layout.mirrored()) {
        scale(u, v, width, symbol % 2 ? -1.0f : 1.0f);
        for (size_t edge : { size_t{ 0 }, width / 2 })
            v[edge] = std::conj(u[edge]);
    } else {
        mirror_image(u, width, v);
    }
}

//! The posterior of one axis of a QAM symbol, from its two nearest levels.
struct soft_slicer {
    explicit soft_slicer(int order)
    {
        if (order < 0 || order > 8 || (order > 1 && order % 2))
            throw std::invalid_argument("a symbol has 1, 2, 4, 6 or 8 bits, or 0 if unknown");
        const int levels = 1 << std::max(order / 2, 1);
        has_q = order > 1;
        unit = std::sqrt(3 / ((1 + has_q) * static_cast<float>(levels * levels - 1)));
        boundaries = static_cast<float>(levels / 2 - 1);
        blurred = order > 2 ? 2 * unit * unit : 2;
    }

    //! Returns the mean and the mean square. `x` is an LMMSE estimate, and so is drawn to zero.
    std::pair<float, float> operator()(float x, float variance) const
    {
        const float index = std::min(boundaries, std::max(-boundaries, x / (2 * unit)));
        const float middle = 2 * unit * static_cast<float>(static_cast<int>(index + 16.5f) - 16);
        const float odds = 2 * unit * (x - middle * (1 - variance)) / variance;
        const float t = std::min(3.0f, std::max(-3.0f, odds));
        const float lean = unit * t * (27 + t * t) / (27 + 9 * t * t); // tanh, within 0.03
        const float square = middle * (middle + 2 * lean) + unit * unit;
        const bool is_blurred = variance > blurred;
        return { is_blurred ? x : middle + lean, is_blurred ? x * x + variance / 2 : square };
    }

    float has_q, unit, boundaries;
    float blurred; //!< over this variance more levels count, and they are as good as Gaussian
};

//! Works out what one row carried, and how that fits a channel. The channel's arrays must last.
class row_decider
{
public:
    row_decider(const burst_layout& layout, int order)
        : equalizer(layout),
          pilots(layout),
          sent(layout.subcarriers()),
          image(sent.size()),
          expected(sent.size()),
          energy(sent.size()),
          doubt(sent.size()),
          d_layout(layout),
          d_has_data(order > 0),
          d_slicer(order),
          d_precision(sent.size()),
          d_received_pilots(pilots.size),
          d_soft(sent.size()),
          d_mirrored(sent.size()),
          d_soft_energy(sent.size())
    {
    }

    void set_channel(const channel_model& channel)
    {
        d_channel = channel;
        pilots.set_channel(channel);
        if (d_has_data)
            equalizer.set_channel(channel);
        for (size_t c = 0; c < sent.size(); c++)
            d_precision[c] = 1 / channel.noise[c];
    }

    //! Fills the public rows. With an order of 0, the row must be one of the preamble's.
    row_match decide(const cfloat* row, size_t symbol)
    {
        if (symbol < d_layout.preamble_symbols()) {
            fill_preamble(symbol);
        } else {
            equalizer.estimate(row, symbol, fill_pilots(row, symbol), row);
            fill_data(symbol);
        }
        fill_expected(symbol);
        return { row, expected.data(), d_precision.data(), sent.size() };
    }

    //! The same for a row whose phase is known to be right. It also fills `doubt`.
    void decide_in_phase(const cfloat* row, size_t symbol)
    {
        if (symbol < d_layout.preamble_symbols()) {
            fill_preamble(symbol);
        } else {
            fill_pilots(row, symbol);
            equalizer.estimate(row, symbol, 1, row);
            fill_data(symbol);
        }
        fill_expected(symbol);
        fill_doubt(symbol);
    }

    //! Of the data symbol that was just decided: the mean variance of its estimates, and their
    //! expected error against that, which is one step of expectation and maximisation.
    std::pair<double, double> variance_and_excess(size_t symbol) const
    {
        const cfloat *x = equalizer.estimates(), *mean = d_soft.data();
        const float *variance = equalizer.variance(symbol), *square = d_soft_energy.data();
        const size_t count = d_layout.data_per_symbol();
        const auto [variances, ratios] = sums_of<2>(count, [=](size_t i) {
            const float v = std::min(variance[i], 0.999f), share = 1 - v;
            const float unsure = std::max(square[i] - power(load(mean, i)), 0.0f);
            const float error = power(load(x, i) - load(mean, i) * share) + share * share * unsure;
            return std::array{ v, error / (v * share) };
        });
        return { variances / static_cast<double>(count), ratios / static_cast<double>(count) };
    }

    row_equalizer equalizer;
    pilot_row pilots;
    aligned_vector<cfloat> sent, image, expected;
    aligned_vector<float> energy; //!< the mean square of what was sent
    aligned_vector<float> doubt;  //!< the variance of `expected`

private:
    void fill_preamble(size_t symbol)
    {
        std::copy_n(d_layout.preamble(symbol), sent.size(), sent.data());
        for (size_t c = 0; c < sent.size(); c++)
            energy[c] = power(load(sent.data(), c));
    }

    //! Returns the rotation that brings the row's pilots into phase with them.
    cfloat fill_pilots(const cfloat* row, size_t symbol)
    {
        std::fill(sent.begin(), sent.end(), cfloat{});
        std::fill(energy.begin(), energy.end(), 0.0f);
        pilots.expect(symbol);
        for (size_t p = 0; p < pilots.size; p++) {
            const size_t c = d_layout.pilot_columns()[p];
            energy[c] = power(sent[c] = pilots.sent[p]);
        }
        pilots.pick(row, d_received_pilots.data());
        return pilots.against(d_received_pilots.data()).rotation();
    }

    void fill_data(size_t symbol)
    {
        const cfloat* x = equalizer.estimates();
        const float* variance = equalizer.variance(symbol);
        const soft_slicer slice = d_slicer;
        cfloat* __restrict soft = d_soft.data();
        float* __restrict soft_energy = d_soft_energy.data();
        for (size_t c = 0, count = d_layout.data_per_symbol(); c < count; c++) {
            const auto [i, ii] = slice(load(x, c).real(), variance[c]);
            const auto [q, qq] = slice(load(x, c).imag(), variance[c]);
            store(soft, c, { i, q * slice.has_q });
            soft_energy[c] = ii + qq * slice.has_q;
        }
        for (const auto [column, offset, length] : d_layout.data_runs()) {
            std::copy_n(soft + offset, length, &sent[column]);
            std::copy_n(soft_energy + offset, length, &energy[column]);
        }
        if (!d_layout.mirrored())
            return;
        const float* signs = d_layout.mirror_signs(symbol);
        cfloat* __restrict mirrored = d_mirrored.data();
        for (size_t c = 0, count = d_layout.data_per_symbol(); c < count; c++)
            store(mirrored, c, std::conj(load(soft, c)) * signs[c]);
        for (const auto [column, offset, length] : d_layout.data_runs()) {
            const size_t lowest = d_layout.mirror(column) + 1 - length;
            copy_backwards(mirrored + offset, length, &sent[lowest]);
            copy_backwards(soft_energy + offset, length, &energy[lowest]);
        }
    }

    void fill_expected(size_t symbol)
    {
        image_of(d_layout, sent.data(), symbol, image.data());
        const cfloat *u = sent.data(), *v = image.data();
        const channel_model h = d_channel;
        cfloat* y = expected.data();
#pragma GCC ivdep
        for (size_t c = 0, width = sent.size(); c < width; c++)
            store(y, c, mul(load(h.direct, c), load(u, c)) + mul(load(h.image, c), load(v, c)));
    }

    void fill_doubt(size_t symbol)
    {
        const float sign = !d_layout.mirrored() ? 0 : symbol % 2 ? -1 : 1;
        const channel_model h = d_channel;
        const cfloat* u = sent.data();
        const float* square = energy.data();
        float* out = doubt.data();
#pragma GCC ivdep
        for (size_t c = 0, width = sent.size(); c < width; c++) {
            const cfloat direct = load(h.direct, c), other = load(h.image, c);
            const float gain = power(direct + other * sign) + power(other) * (1 - sign * sign);
            out[c] = gain * std::max(square[c] - power(load(u, c)), 0.0f);
        }
    }

    const burst_layout& d_layout;
    bool d_has_data;
    soft_slicer d_slicer;
    channel_model d_channel{};
    std::vector<float> d_precision;
    std::vector<cfloat> d_received_pilots, d_soft, d_mirrored;
    std::vector<float> d_soft_energy;
};

} // namespace gr::friqir
