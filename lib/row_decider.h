// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "row_equalizer.h"
#include "row_image.h"

#include <algorithm>
#include <stdexcept>

namespace gr::friqir {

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
    }

    //! Returns the mean and the mean square. `x` is an LMMSE estimate, and so is drawn to zero.
    std::pair<float, float> operator()(float x, float variance) const
    {
        const float index = std::min(boundaries, std::max(-boundaries, x / (2 * unit)));
        const float middle = 2 * unit * static_cast<float>(static_cast<int>(index + 16.5f) - 16);
        const float odds = 2 * unit * (x - middle * (1 - variance)) / variance;
        const float t = std::min(3.0f, std::max(-3.0f, odds));
        const float lean = unit * t * (27 + t * t) / (27 + 9 * t * t); // tanh, within 0.03
        return { middle + lean, middle * (middle + 2 * lean) + unit * unit };
    }

    float has_q, unit, boundaries;
};

//! Works out what one row carried, and how that fits a channel. The channel's arrays must last.
class row_decider
{
public:
    row_decider(const burst_layout& layout, int order)
        : equalizer(layout),
          sent(layout.subcarriers()),
          image(sent.size()),
          expected(sent.size()),
          energy(sent.size()),
          d_layout(layout),
          d_order(order),
          d_slicer(order),
          d_precision(sent.size()),
          d_terms(sent.size()),
          d_soft(sent.size()),
          d_soft_energy(sent.size())
    {
    }

    void set_channel(const channel_model& channel)
    {
        d_channel = channel;
        if (d_order > 0)
            equalizer.set_channel(channel);
        for (size_t c = 0; c < sent.size(); c++)
            d_precision[c] = 1 / channel.noise[c];
    }

    //! Fills the public rows, and returns the turn that lines the received one up with them.
    cfloat decide(const cfloat* row, size_t symbol)
    {
        fill_known(symbol);
        const cfloat turn = line_up(row, symbol);
        if (d_order == 0 || symbol < d_layout.preamble_symbols())
            return turn;
        equalizer.estimate(row, symbol, turn);
        fill_data(symbol);
        return line_up(row, symbol);
    }

    //! The weighted least-squares slope of the phase that the last row has left after `turn`.
    row_fit fit(cfloat turn) const
    {
        const size_t width = sent.size();
        const cfloat *terms = d_terms.data(), *y = expected.data();
        const float* precision = d_precision.data();
        const auto k = [](size_t c) { return static_cast<float>(static_cast<int>(c)); };
        const auto weight = [=](size_t c) { return power(load(y, c)) * precision[c]; };
        const auto centre =
            static_cast<float>(sum_of<float>(width, [=](size_t c) { return weight(c) * k(c); }) /
                               std::max(sum_of<float>(width, weight), 1e-30));
        const double spread = sum_of<float>(
            width, [=](size_t c) { return weight(c) * (k(c) - centre) * (k(c) - centre); });
        const double lean = sum_of<float>(
            width, [=](size_t c) { return mul(load(terms, c), turn).imag() * (k(c) - centre); });
        return { -std::arg(turn), lean / std::max(spread, 1e-30), 2 * spread };
    }

    row_equalizer equalizer;
    std::vector<cfloat> sent, image, expected;
    std::vector<float> energy;

private:
    void fill_known(size_t symbol)
    {
        if (symbol < d_layout.preamble_symbols()) {
            std::copy_n(d_layout.preamble(symbol), sent.size(), sent.data());
        } else {
            std::fill(sent.begin(), sent.end(), cfloat{});
            for (size_t p = 0; p < d_layout.pilot_columns().size(); p++)
                sent[d_layout.pilot_columns()[p]] = d_layout.pilots(symbol)[p];
        }
        for (size_t c = 0; c < sent.size(); c++)
            energy[c] = power(load(sent.data(), c));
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
            for (size_t i = 0; d_layout.mirrored() && i < length; i++) {
                const size_t place = offset + i, mirror = d_layout.mirror(column + i);
                sent[mirror] = std::conj(soft[place]) * d_layout.mirror_signs(symbol)[place];
                energy[mirror] = soft_energy[place];
            }
        }
    }

    cfloat line_up(const cfloat* row, size_t symbol)
    {
        const size_t width = sent.size();
        image_of(d_layout, sent.data(), symbol, image.data());
        const cfloat *u = sent.data(), *v = image.data();
        const channel_model h = d_channel;
        const float* precision = d_precision.data();
        cfloat *y = expected.data(), *terms = d_terms.data();
#pragma GCC ivdep
        for (size_t c = 0; c < width; c++) {
            const cfloat cell =
                mul(load(h.direct, c), load(u, c)) + mul(load(h.image, c), load(v, c));
            store(y, c, cell);
            store(terms, c, mul_conj(load(row, c), cell) * precision[c]);
        }
        const double re = sum_of<float>(width, [=](size_t c) { return load(terms, c).real(); });
        const double im = sum_of<float>(width, [=](size_t c) { return load(terms, c).imag(); });
        const double size = std::sqrt(re * re + im * im);
        return size > 0 ? cfloat(cdouble(re, -im) / size) : cfloat(1);
    }

    const burst_layout& d_layout;
    int d_order;
    soft_slicer d_slicer;
    channel_model d_channel{};
    std::vector<float> d_precision;
    std::vector<cfloat> d_terms, d_soft;
    std::vector<float> d_soft_energy;
};

} // namespace gr::friqir
