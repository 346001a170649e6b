// SPDX-License-Identifier: GPL-3.0-or-later
#include "row_decider.h"

namespace gr::friqir {

void equalize_pairs(const burst_layout& layout,
                    const cfloat* grid,
                    const channel_model& channel,
                    const cfloat* turns,
                    cfloat* data,
                    float* variance)
{
    row_equalizer equalizer(layout);
    equalizer.set_channel(channel);
    vectorised([&] {
        for (size_t m = layout.preamble_symbols(); m < layout.symbols(); m++) {
            equalizer.estimate(grid + m * layout.subcarriers(), m, turns[m]);
            equalizer.emit(m, data, variance);
        }
    });
}

void decide(const burst_layout& layout,
            const cfloat* rows,
            const int64_t* symbols,
            size_t count,
            const channel_model& channel,
            int order,
            cfloat* sent,
            float* energy,
            row_fit* fits)
{
    const size_t width = layout.subcarriers();
    row_decider decider(layout, order);
    decider.set_channel(channel);
    vectorised([&] {
        for (size_t r = 0; r < count; r++) {
            fits[r] =
                decider.fit(decider.decide(rows + r * width, static_cast<size_t>(symbols[r])));
            std::copy_n(decider.sent.data(), width, sent + r * width);
            std::copy_n(decider.energy.data(), width, energy + r * width);
        }
    });
}

void column_sums(const burst_layout& layout,
                 const cfloat* a,
                 const cfloat* b,
                 const cfloat* turns,
                 const int64_t* symbols,
                 size_t count,
                 const cfloat* sent,
                 const float* energy,
                 cdouble* sums)
{
    // In double, since the noise is what is left when these sums are taken from one another.
    enum { u, v, x, y, signals };
    constexpr int pairs[column_sum_count][2] = { { u, u }, { v, v }, { v, u }, { x, u }, { x, v },
                                                 { y, u }, { y, v }, { x, x }, { x, y }, { y, y } };
    const size_t width = layout.subcarriers();
    std::vector<cfloat> image(width);
    std::vector<double> parts(2 * signals * width), totals(2 * column_sum_count * width);
    vectorised([&] {
        for (size_t r = 0; r < count; r++) {
            const float* known = energy + r * width;
            const auto split = [&](int signal, const cfloat* row, cdouble turn) {
                double* __restrict re = &parts[2 * signal * width];
                for (size_t c = 0; c < width; c++) {
                    const cdouble cell(load(row, c) * (known[c] > 0 ? 1.0f : 0.0f));
                    re[c] = cell.real() * turn.real() - cell.imag() * turn.imag();
                    re[width + c] = cell.real() * turn.imag() + cell.imag() * turn.real();
                }
            };
            image_of(layout, sent + r * width, static_cast<size_t>(symbols[r]), image.data());
            split(u, sent + r * width, 1);
            split(v, image.data(), 1);
            split(x, a + r * width, turns[r]);
            split(y, b + r * width, turns[r]);

            for (size_t c = 0; c < width; c++)
                totals[c] += known[c];
            for (size_t p = 2; p < column_sum_count; p++) {
                const double *i = &parts[2 * pairs[p][0] * width],
                             *j = &parts[2 * pairs[p][1] * width];
                double* __restrict total = &totals[2 * p * width];
                for (size_t c = 0; c < width; c++) {
                    total[c] += i[c] * j[c] + i[width + c] * j[width + c];
                    total[width + c] += i[width + c] * j[c] - i[c] * j[width + c];
                }
            }
            if (layout.mirrored()) { // v is u or -u, also where u is in doubt
                const double sign = symbols[r] % 2 ? -1 : 1;
                for (size_t c = 0; c < width; c++)
                    totals[4 * width + c] += sign * (known[c] - power(load(sent + r * width, c)));
            }
        }
    });
    for (size_t c = 0; c < width; c++) {
        for (size_t p = 0; p < column_sum_count; p++)
            sums[p * width + c] = { totals[2 * p * width + c], totals[(2 * p + 1) * width + c] };
        sums[width + c] = totals[layout.mirrored() ? c : layout.mirror(c) % width];
    }
}

} // namespace gr::friqir
