// SPDX-License-Identifier: GPL-3.0-or-later
#include "range_pass.h"

namespace gr::friqir {
namespace {

using namespace lanes;

//! One symbol's division by what was sent. Columns count in the grid's order.
struct division {
    const cfloat* sent;
    const float* taper;
    planes slope;
    bool has_slope;
    float scale, symbol_weight, empty_below;

    // Memory that is needed next. The transforms have no time to spare for fetching it.
    const cfloat *next_received, *next_sent;
    planes next_written;

    //! Columns `first` and the `count` after it. Returns the sum of their weights.
    template <size_t W>
    float run(size_t first, size_t count, planes cells, planes out) const
    {
        const floats<W> zero{}, least = zero + empty_below;
        floats<W> weights{};
        const auto divide = [&](size_t i, const pack<W>& s) {
            const floats<W> power = s.re * s.re + s.im * s.im;
            const floats<W> full = symbol_weight * read<W>(taper + first + i);
            const floats<W> weight = where_less<W>(least, power, full, zero);
            const floats<W> factor = weight / where_less<W>(least, power, power, zero + 1);
            pack<W> quotient = (read<W>(cells, i) * scale).times(s.re, -s.im) * factor;
            if (has_slope)
                quotient = quotient.times(read<W>(slope, first + i));
            write(out, i, quotient);
            weights += weight;
        };
        size_t i = 0;
        for (; i + W <= count; i += W) {
            for (size_t c = first + i; c < first + i + W; c += 8) {
                fetch_soon(next_received + c);
                fetch_soon(next_sent + c);
            }
            fetch_soon(next_written.re + first + i);
            fetch_soon(next_written.im + first + i);
            divide(i, read<W>(sent, first + i));
        }
        if (i < count) { // the lanes past the end are empty cells, and so write zeros
            cfloat rest[W] = {};
            std::copy_n(sent + first + i, count - i, rest);
            divide(i, read<W>(rest, 0));
        }
        return sum<W>(weights);
    }
};

} // namespace

range_pass::range_pass(const ofdm& modem, const range_doppler::settings& chosen)
    : d_modem(modem),
      d_chosen(chosen),
      d_fft(chosen.range_cells, fft::direction::backward),
      d_delay_slope(1, modem.subcarriers()),
      d_spaces(chosen.threads, { { 1, modem.subcarriers() }, { 1, chosen.range_cells } }),
      d_weights(chosen.symbols)
{
    const size_t width = modem.subcarriers();
    for (size_t c = 0; c < width; c++) {
        const cfloat turn(phasor(chosen.delay * (static_cast<double>(c) / width - 0.5)));
        d_delay_slope[0].re[c] = turn.real();
        d_delay_slope[0].im[c] = turn.imag();
    }
}

double range_pass::run(const burst& in,
                       const band_weights& band,
                       const float* symbol_taper,
                       matrix& rows,
                       team& threads)
{
    const size_t width = d_modem.subcarriers(), half = width / 2;
    const size_t prefix = in.is_grid ? 0 : d_modem.cp_len();
    const auto body = [&](size_t m) { return in.received + m * (prefix + width) + prefix; };

    threads.run_rows(d_chosen.symbols, d_chosen.range_cells, [&](size_t m, size_t member) {
        const planes cells = d_spaces[member].cells[0], quotients = d_spaces[member].quotients[0];
        if (in.is_grid)
            split(body(m), width, cells);
        else
            d_modem.forward()(body(m), cells);

        const size_t next = std::min(m + 1, d_chosen.symbols - 1);
        const division by_sent{ in.sent + m * width,
                                band.taper(),
                                d_delay_slope[0],
                                d_chosen.delay != 0,
                                in.is_grid ? 1 : d_modem.scale(),
                                symbol_taper[m],
                                band.empty_below(),
                                body(next),
                                in.sent + next * width,
                                rows[m] };
        const planes lower = in.is_grid ? cells : cells + half;
        const planes upper = in.is_grid ? cells + half : cells;
        with_width([&](auto lanes) {
            const division own = by_sent; // in registers, as no store can change it
            float weight = own.run<lanes>(half, half, upper, quotients);
            weight += own.run<lanes>(0, half, lower, quotients + (d_chosen.range_cells - half));
            d_weights[m] = weight;
        });
        d_fft(quotients, rows[m]);
    });

    // Without its ridge, an echo is as strong as if subcarrier 0 had been sent.
    const float restored = d_chosen.remove_ridges ? band.missing_dc() : 0;
    double total = 0;
    for (size_t m = 0; m < d_chosen.symbols; m++)
        total += d_weights[m] + symbol_taper[m] * restored;
    return total;
}

} // namespace gr::friqir
