// SPDX-License-Identifier: GPL-3.0-or-later
#include "dispatch.h"
#include <gnuradio/friqir/joint.h>

#include <algorithm>

namespace gr::friqir {
namespace {

//! One symbol's pilots as they came and as the channel would have them, over the noise's size.
class pilot_row
{
public:
    pilot_row(const burst_layout& layout, const cfloat* grid, const channel_model& channel)
        : received(layout.pilot_columns().size()),
          expected(received.size()),
          d_layout(layout),
          d_grid(grid)
    {
        const auto& columns = layout.pilot_columns();
        for (size_t c : columns) {
            const size_t mirror = layout.mirror(c) % layout.subcarriers();
            const auto found = std::lower_bound(columns.begin(), columns.end() - 1, mirror);
            d_mirrors.push_back(static_cast<size_t>(found - columns.begin()));
            d_whitening.push_back(1 / std::sqrt(channel.noise[c]));
            d_direct.push_back(channel.direct[c] * d_whitening.back());
            d_image.push_back(channel.image[c] * d_whitening.back());
        }
    }

    //! The symbol `upcoming` is started on its way from memory.
    void read(size_t symbol, size_t upcoming)
    {
        const size_t count = received.size(), width = d_layout.subcarriers();
        const uint32_t* columns = d_layout.pilot_columns().data();
        const cfloat *row = d_grid + symbol * width, *u = d_layout.pilots(symbol);
        const cfloat* later = d_grid + std::min(upcoming, d_layout.symbols() - 1) * width;
        cfloat *r = received.data(), *y = expected.data();
        for (size_t p = 0; p < count; p++) {
            __builtin_prefetch(later + columns[p], 0, 2);
            r[p] = row[columns[p]];
            y[p] = u[d_mirrors[p]];
        }
        const cfloat *direct = d_direct.data(), *image = d_image.data();
        const float* whitening = d_whitening.data();
#pragma GCC ivdep
        for (size_t p = 0; p < count; p++) {
            store(r, p, load(r, p) * whitening[p]);
            store(y, p, mul(load(direct, p), load(u, p)) + mul_conj(load(image, p), load(y, p)));
        }
    }

    std::vector<cfloat> received, expected;

private:
    const burst_layout& d_layout;
    const cfloat* d_grid;
    std::vector<size_t> d_mirrors;
    std::vector<float> d_whitening;
    std::vector<cfloat> d_direct, d_image;
};

constexpr size_t rows_ahead = 3;

} // namespace

void pilot_matches(const burst_layout& layout,
                   const cfloat* grid,
                   const channel_model& channel,
                   cdouble* matches)
{
    pilot_row row(layout, grid, channel);
    const cfloat *r = row.received.data(), *y = row.expected.data();
    const size_t count = row.received.size();
    vectorised([&] {
        for (size_t m = layout.preamble_symbols(); m < layout.symbols(); m++) {
            row.read(m, m + rows_ahead);
            const auto term = [=](size_t p) { return mul_conj(load(r, p), load(y, p)); };
            *matches++ = { sum_of<float>(count, [=](size_t p) { return term(p).real(); }),
                           sum_of<float>(count, [=](size_t p) { return term(p).imag(); }) };
        }
    });
}

void pilot_errors(const burst_layout& layout,
                  const cfloat* grid,
                  const channel_model& channel,
                  const cfloat* turns,
                  const int64_t* symbols,
                  size_t count,
                  cfloat* errors)
{
    pilot_row row(layout, grid, channel);
    const cfloat *r = row.received.data(), *y = row.expected.data();
    const size_t pilots = row.received.size();
    vectorised([&] {
        for (size_t i = 0; i < count; i++, errors += pilots) {
            const auto m = static_cast<size_t>(symbols[i]);
            row.read(m, static_cast<size_t>(symbols[std::min(i + rows_ahead, count - 1)]));
            const cfloat turn = turns[m], *u = layout.pilots(m);
#pragma GCC ivdep
            for (size_t p = 0; p < pilots; p++)
                store(errors, p, mul_conj(mul(load(r, p), turn) - load(y, p), load(u, p)));
        }
    });
}

} // namespace gr::friqir
