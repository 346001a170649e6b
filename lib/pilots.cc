// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_row.h"

namespace gr::friqir {

void pilot_matches(const burst_layout& layout,
                   const cfloat* pilots,
                   const channel_model& channel,
                   cdouble* matches)
{
    pilot_row row(layout);
    row.set_channel(channel);
    vectorised([&] {
        for (size_t m = layout.preamble_symbols(); m < layout.symbols(); m++) {
            row.expect(m);
            *matches++ = row.against(pilots + m * row.size).sum();
        }
    });
}

void pilot_errors(const burst_layout& layout,
                  const cfloat* pilots,
                  const channel_model& channel,
                  const cfloat* turns,
                  const symbol_list& symbols,
                  cfloat* errors)
{
    pilot_row row(layout);
    row.set_channel(channel);
    std::vector<float> whitening;
    for (float precision : row.precision)
        whitening.push_back(std::sqrt(precision));
    vectorised([&, count = row.size, scale = whitening.data()] {
        for (size_t m : symbols) {
            row.expect(m);
            const cfloat turn = turns[m], *r = pilots + m * count, *y = row.expected.data();
#pragma GCC ivdep
            for (size_t p = 0; p < count; p++) {
                const cfloat error = mul(load(r, p), turn) - load(y, p);
                store(errors, p, mul_conj(error, load(row.sent, p)) * scale[p]);
            }
            errors += count;
        }
    });
}

} // namespace gr::friqir
