// SPDX-License-Identifier: GPL-3.0-or-later
#include "row_decider.h"

namespace gr::friqir {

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
    enum { u, v, x, y };
    static constexpr int pairs[column_sum_count][2] = { { u, u }, { v, v }, { v, u }, { x, u },
                                                        { x, v }, { y, u }, { y, v }, { x, x },
                                                        { x, y }, { y, y } };
    constexpr size_t strip = 64; // columns whose totals stay in the first cache
    const size_t width = layout.subcarriers();
    const std::unique_ptr<cfloat[]> images(new cfloat[layout.mirrored() ? 0 : count * width]);
    vectorised([&] {
        for (size_t r = 0; r < count && !layout.mirrored(); r++)
            image_of(layout, sent + r * width, 0, &images[r * width]);
        for (size_t first = 0; first < width; first += strip) {
            const size_t length = std::min(strip, width - first);
            alignas(64) double totals[column_sum_count][2][strip] = {};
            alignas(64) float flipped[2 * strip];
            for (size_t r = 0; r < count; r++) {
                const size_t start = r * width + first;
                const float* known = energy + start;
                const float sign = !layout.mirrored() ? 0 : symbols[r] % 2 ? -1 : 1;
                const cfloat* image = reinterpret_cast<cfloat*>(flipped);
                if (layout.mirrored())
                    image_under_rule(sent + start,
                                     width,
                                     first,
                                     length,
                                     sign,
                                     reinterpret_cast<cfloat*>(flipped));
                else
                    image = &images[start];
                const cfloat turn = turns[r];
#pragma GCC ivdep
                for (size_t c = 0; c < length; c++) {
                    const cfloat gate = turn * (known[c] > 0 ? 1.0f : 0.0f);
                    const cfloat cell[] = { load(sent + start, c),
                                            load(image, c),
                                            mul(load(a + start, c), gate),
                                            mul(load(b + start, c), gate) };
                    totals[0][0][c] += known[c];
                    // Under a rule v is u or -u, also where u is in doubt.
                    const double doubt = sign * (known[c] - power(cell[u]));
#pragma GCC unroll 8
                    for (size_t p = 2; p < column_sum_count; p++) {
                        const double ir = cell[pairs[p][0]].real(), ii = cell[pairs[p][0]].imag();
                        const double jr = cell[pairs[p][1]].real(), ji = cell[pairs[p][1]].imag();
                        totals[p][0][c] = totals[p][0][c] + ir * jr + ii * ji;
                        if (pairs[p][0] != pairs[p][1])
                            totals[p][1][c] = totals[p][1][c] + ii * jr - ir * ji;
                    }
                    totals[2][0][c] += doubt;
                }
            }
            for (size_t p = 0; p < column_sum_count; p++)
                for (size_t c = 0; c < length; c++)
                    sums[p * width + first + c] = { totals[p][0][c], totals[p][1][c] };
        }
    });
    for (size_t c = 0; c < width; c++)
        sums[width + c] = sums[layout.mirrored() ? c : layout.mirror(c) % width];
}

} // namespace gr::friqir
