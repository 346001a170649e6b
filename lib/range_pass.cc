// SPDX-License-Identifier: GPL-3.0-or-later
#include "range_pass.h"
#include "four_step.h"

namespace gr::friqir {

using namespace lanes;

namespace {

//! What one symbol's cells add up to, in each lane.
template <size_t W>
struct tally {
    floats<W> weight{}, faint{};
};

} // namespace

//! Columns count in the grid's order.
struct range_pass::symbol {
    const cfloat *received, *sent;
    planes out;
    bool is_grid;

    const float* taper;
    planes slope;
    bool has_slope;
    float weight, scale, empty_below;

    // Memory is slow, so each step fetches what it will need for the next symbol.
    const cfloat *next_received, *next_sent;
    planes next_out;

    //! The cells from `column` on over those sent. Adds to the sums of power and of weight.
    template <size_t W>
    pack<W> divide(
        size_t column, const pack<W>& cells, const pack<W>& s, float* sums, tally<W>& total) const
    {
        const floats<W> zero{}, least = zero + empty_below, power = s.re * s.re + s.im * s.im;
        write<W>(sums + column, read<W>(sums + column) + power);
        const floats<W> share = where_less<W>(least, power, read<W>(taper + column), zero);
        total.weight += share;
        flag_between<W>(
            power, least / band_weights::leeway, least * band_weights::leeway, total.faint);
        const floats<W> factor = share * weight / where_less<W>(least, power, power, zero + 1);
        const pack<W> quotient = (cells * scale).times(s.re, -s.im) * factor;
        return has_slope ? quotient.times(read<W>(slope, column)) : quotient;
    }
};

range_pass::range_pass(const ofdm& modem, const range_doppler::settings& chosen)
    : d_modem(modem),
      d_chosen(chosen),
      d_fft(chosen.range_cells, fft::direction::backward),
      d_delay_slope(1, modem.subcarriers()),
      d_spaces(chosen.threads,
               { { 1, modem.subcarriers() },
                 { 1, chosen.range_cells },
                 aligned_vector<float>(2 * chosen.range_cells),
                 aligned_vector<float>(modem.subcarriers() + widest) }),
      d_weights(chosen.symbols)
{
    const size_t width = modem.subcarriers();
    for (size_t c = 0; c < width; c++) {
        const cfloat turn(phasor(chosen.delay * (static_cast<double>(c) / width - 0.5)));
        d_delay_slope[0].re[c] = turn.real();
        d_delay_slope[0].im[c] = turn.imag();
    }
}

template <size_t W, size_t Known>
float range_pass::by_own_ffts(const symbol& given, workspace& space) const
{
    const symbol one = given; // in registers, as no store can change it
    const size_t width = Known ? Known : d_modem.subcarriers(), half = width / 2;
    const size_t last = (Known ? Known : d_chosen.range_cells) - 1;
    const planes cells = space.cells[0];
    // Evenly and in order, which keeps the most lines on their way.
    const cfloat *received = one.next_received, *sent = one.next_sent;
    const auto fetch_on = [](const cfloat*& cursor) {
        fetch_soon(std::exchange(cursor, cursor + W / 2));
    };
    const auto get = [&, one](size_t i) {
        fetch_on(received);
        return read<W>(one.received, i);
    };
    const auto keep = [&, cells, one](size_t column, const pack<W>& x) {
        fetch_on(received);
        fetch_soon(one.next_out.re + column);
        write(cells, column, x);
    };
    if (one.is_grid)
        for (size_t i = 0; i < width; i += W)
            keep(i, get(i));
    else
        d_modem.forward().own(W)->template run<W, Known>(
            get, [=](size_t k, const pack<W>& x) { keep(k ^ half, x); }, space.fft_room.data());

    // With their parts swapped, the forward transform goes backward.
    tally<W> total;
    const auto quotient = [=, &total, &sent, sums = space.power.data()](size_t i) {
        const size_t column = (i + half) & last;
        if (column >= width)
            return pack<W>{};
        fetch_on(sent);
        const pack<W> x =
            one.divide(column, read<W>(cells, column), read<W>(one.sent, column), sums, total);
        return pack<W>{ x.im, x.re };
    };
    const auto put = [&, one](size_t r, const pack<W>& x) {
        fetch_on(sent);
        fetch_soon(one.next_out.im + r);
        write(one.out.swapped(), r, x);
    };
    d_fft.own(W)->template run<W, Known>(quotient, put, space.fft_room.data());
    space.met_faint_cell |= has_any_sign<W>(total.faint);
    return sum<W>(total.weight);
}

template <size_t W>
float range_pass::by_any_ffts(const symbol& given, workspace& space) const
{
    const symbol one = given;
    const size_t width = d_modem.subcarriers(), half = width / 2;
    const planes cells = space.cells[0], quotients = space.quotients[0];
    one.is_grid ? split(one.received, width, cells) : d_modem.forward()(one.received, cells);

    tally<W> total;
    for (const size_t first : { half, size_t{ 0 } }) {
        const planes from = cells + (one.is_grid ? first : half - first);
        const planes to = quotients + (first ? 0 : d_chosen.range_cells - half);
        for (size_t i = 0; i < half; i += W) {
            fetch_cells<W>(one.next_received + first + i);
            fetch_cells<W>(one.next_sent + first + i);
            // The lanes past the end are empty cells, and so write zeros.
            const pack<W> sent = read_first<W>(one.sent + first + i, half - i);
            write(to, i, one.divide(first + i, read<W>(from, i), sent, space.power.data(), total));
        }
    }
    d_fft(quotients, one.out);
    space.met_faint_cell |= has_any_sign<W>(total.faint);
    return sum<W>(total.weight);
}

void range_pass::start(const burst& in, const band_weights& band, const float* symbol_taper)
{
    d_in = in, d_band = &band, d_symbol_taper = symbol_taper;
    for (workspace& space : d_spaces) {
        std::fill(space.power.begin(), space.power.end(), 0.0f);
        space.met_faint_cell = false;
    }
}

void range_pass::fill(matrix& rows, size_t m, size_t next, size_t member)
{
    if (m >= d_chosen.symbols)
        return rows.clear(m);
    next = next < d_chosen.symbols ? next : m;
    const size_t width = d_modem.subcarriers(), prefix = d_in.is_grid ? 0 : d_modem.cp_len();
    const auto body = [&](size_t n) { return d_in.received + n * (prefix + width) + prefix; };
    const symbol one{ body(m),
                      d_in.sent + m * width,
                      rows[m],
                      d_in.is_grid,
                      d_band->taper(),
                      d_delay_slope[0],
                      d_chosen.delay != 0,
                      d_symbol_taper[m],
                      d_in.is_grid ? 1 : d_modem.scale(),
                      d_band->empty_below(),
                      body(next),
                      d_in.sent + next * width,
                      rows[next] };
    workspace& space = d_spaces[member];
    if (d_modem.forward().own(widest) && d_fft.own(widest))
        with_usual_size(width == d_chosen.range_cells ? width : 0, [&](auto known) {
            with_width([&](auto lanes) {
                d_weights[m] = by_own_ffts<lanes, decltype(known)::value>(one, space);
            });
        });
    else
        with_width([&](auto lanes) { d_weights[m] = by_any_ffts<lanes>(one, space); });
}

double range_pass::finish()
{
    aligned_vector<float>& mean = d_spaces[0].power;
    for (size_t member = 1; member < d_spaces.size(); member++)
        for (size_t c = 0; c < mean.size(); c++)
            mean[c] += d_spaces[member].power[c];
    for (float& power : mean)
        power /= static_cast<float>(d_chosen.symbols);
    d_met_faint_cell = std::any_of(
        d_spaces.begin(), d_spaces.end(), [](const workspace& one) { return one.met_faint_cell; });

    // Without its ridge, an echo is as strong as if subcarrier 0 had been sent.
    const float restored = d_chosen.remove_ridges ? d_band->missing_dc() : 0;
    double total = 0;
    for (size_t m = 0; m < d_chosen.symbols; m++)
        total += d_symbol_taper[m] * (d_weights[m] + restored);
    return total;
}

} // namespace gr::friqir
