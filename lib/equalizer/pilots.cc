// SPDX-License-Identifier: GPL-3.0-or-later
#include "pilot_row.h"
#include "simd/lanes.h"

namespace gr::friqir {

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
        for (size_t i = 0; i < symbols.size(); i++) {
            const size_t m = symbols[i], soon = symbols[std::min(i + 4, symbols.size() - 1)];
            lanes::fetch_all(pilots + (soon - layout.preamble_symbols()) * count, count);
            lanes::fetch_all(layout.pilots(soon), count);
            row.expect(m);
            const size_t n = m - layout.preamble_symbols();
            const cfloat turn = turns[n], *r = pilots + n * count, *y = row.expected.data();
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
