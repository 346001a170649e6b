// SPDX-License-Identifier: GPL-3.0-or-later
#include "row_decider.h"

namespace gr::friqir {
namespace {

/*!
 * The sums of column_statistics as they grow, for any set of columns.
 *
 * Floats serve: the noise is what is left when these sums are taken from one another, but it is
 * never taken to be under a hundred times their rounding.
 */
class column_totals
{
public:
    struct row {
        const cfloat *a, *b, *u, *v;
        const float* energy; //!< of u, with its doubt. Zero where it is unknown.
        cfloat rotation;     //!< of a and b
        float sign;          //!< v over u under a design rule, which also holds for the doubt
    };

    explicit column_totals(size_t width)
        : d_width(width), d_stride((width + 15) / 16 * 16 | 16), d_sums(parts * d_stride)
    {
    }

    void add(const row r)
    {
        const size_t width = d_width, stride = d_stride;
        float* sums = d_sums.data();
#pragma GCC ivdep
        for (size_t c = 0; c < width; c++) {
            const auto add_to = [=](part p, cfloat z) {
                sums[p * stride + c] += z.real();
                sums[(p + 1) * stride + c] += z.imag();
            };
            const cfloat gate = r.rotation * (r.energy[c] > 0 ? 1.0f : 0.0f);
            const cfloat u = load(r.u, c), v = load(r.v, c);
            const cfloat a = mul(load(r.a, c), gate), b = mul(load(r.b, c), gate);
            sums[uu * stride + c] += r.energy[c];
            sums[aa * stride + c] += power(a);
            sums[bb * stride + c] += power(b);
            add_to(vu, mul_conj(v, u) + r.sign * (r.energy[c] - power(u)));
            add_to(au, mul_conj(a, u));
            add_to(av, mul_conj(a, v));
            add_to(bu, mul_conj(b, u));
            add_to(bv, mul_conj(b, v));
            add_to(ab, mul_conj(a, b));
        }
    }

    //! All but vv, which is uu of this column or of its mirror.
    void add_to(column_statistics::column& s, size_t c) const
    {
        const auto real = [=](size_t p) { return d_sums[p * d_stride + c]; };
        const auto complex = [=](size_t p) { return cdouble(real(p), real(p + 1)); };
        s.uu += real(uu), s.aa += real(aa), s.bb += real(bb);
        s.vu += complex(vu), s.ab += complex(ab);
        s.au += complex(au), s.av += complex(av), s.bu += complex(bu), s.bv += complex(bv);
    }

private:
    // A complex sum takes two rows.
    enum part : size_t { uu, aa, bb, vu, au = 5, av = 7, bu = 9, bv = 11, ab = 13, parts = 15 };

    size_t d_width, d_stride;
    aligned_vector<float> d_sums;
};

//! z = (a - image b) factor
void without_image(const cfloat* a,
                   const cfloat* b,
                   const cfloat* image,
                   size_t count,
                   float factor,
                   cfloat* __restrict z)
{
    for (size_t c = 0; c < count; c++)
        store(z, c, (load(a, c) - mul(load(image, c), load(b, c))) * factor);
}

column_statistics
statistics_of(const burst_layout& layout, const column_totals& all, const column_totals& at_pilots)
{
    const size_t width = layout.subcarriers();
    std::vector<column_statistics::column> columns(width);
    for (size_t c = 0; c < width; c++)
        all.add_to(columns[c], c);
    for (size_t p = 0; p < layout.pilot_columns().size(); p++)
        at_pilots.add_to(columns[layout.pilot_columns()[p]], p);
    for (size_t c = 0; c < width; c++)
        columns[c].vv = columns[layout.mirrored() ? c : layout.mirror(c) % width].uu;
    return column_statistics(std::move(columns));
}

} // namespace

row_gains gains_of(const sampled_rows& rows, const cdoubles& image, const channel_model& channel)
{
    const burst_layout& layout = rows.layout;
    row_decider decider(layout, 0);
    decider.set_channel(channel);
    pilot_row& pilots = decider.pilots;
    const size_t width = layout.subcarriers(), few = pilots.size;
    std::vector<cfloat> k(image.begin(), image.end()), z(width), few_k(few), few_a(few), few_b(few);
    pilots.pick(k.data(), few_k.data());
    std::vector<row_gain> fits(rows.symbols.size());
    vectorised([&] {
        for (size_t r = 0; r < fits.size(); r++) {
            const cfloat *a = rows.a + r * width, *b = rows.b + r * width;
            const size_t symbol = rows.symbols[r];
            if (symbol < layout.preamble_symbols()) {
                without_image(a, b, k.data(), width, 1, z.data());
                fits[r] = decider.decide(z.data(), symbol).gain();
                continue;
            }
            pilots.pick(a, few_a.data());
            pilots.pick(b, few_b.data());
            without_image(few_a.data(), few_b.data(), few_k.data(), few, 1, z.data());
            pilots.expect(symbol);
            fits[r] = pilots.against(z.data()).gain();
        }
    });
    const bool is_preamble = !fits.empty() && size_t(rows.symbols[0]) < layout.preamble_symbols();
    return { std::move(fits), is_preamble ? width : few };
}

cdouble
lag_product(const sampled_rows& rows, const cdoubles& image, const float* weights, size_t lag)
{
    const size_t width = rows.layout.subcarriers();
    const std::vector<cfloat> k(image.begin(), image.end());
    cdouble total = 0;
    vectorised([&] {
        for (size_t r = 0; r + lag < rows.symbols.size(); r++) {
            const auto z = [a = rows.a + r * width, b = rows.b + r * width, g = k.data()](
                               size_t start, size_t c) {
                return load(a + start, c) - mul(load(g, c), load(b + start, c));
            };
            const auto product = [=](size_t c) {
                return mul_conj(z(lag * width, c), z(0, c)) * weights[c];
            };
            if (const double both = rows.scales[r] * rows.scales[r + lag]; both > 0)
                total += both * complex_sum_of(width, product);
        }
    });
    return total;
}

column_statistics column_sums(const sampled_rows& rows, const cfloat* sent, const cfloat* rotations)
{
    const burst_layout& layout = rows.layout;
    const size_t width = layout.subcarriers();
    column_totals totals(width);
    std::vector<cfloat> image(width);
    std::vector<float> energy(width);
    vectorised([&] {
        for (size_t r = 0; r < rows.symbols.size(); r++) {
            const cfloat *a = rows.a + r * width, *b = rows.b + r * width, *u = sent + r * width;
            if (rows.scales[r] == 0)
                continue;
            image_of(layout, u, rows.symbols[r], image.data());
            for (size_t c = 0; c < width; c++)
                energy[c] = power(load(u, c));
            totals.add({ a, b, u, image.data(), energy.data(), rotations[r] * rows.scales[r], 0 });
        }
    });
    return statistics_of(layout, totals, column_totals(layout.pilot_columns().size()));
}

column_statistics decided_sums(const sampled_rows& rows,
                               const cdoubles& image,
                               const channel_model& channel,
                               int order,
                               double* slopes,
                               double* weights)
{
    const burst_layout& layout = rows.layout;
    row_decider decider(layout, order);
    decider.set_channel(channel);
    pilot_row& pilots = decider.pilots;
    const size_t width = layout.subcarriers(), few = pilots.size;
    column_totals all(width), at_pilots(few);

    std::vector<cfloat> k(image.begin(), image.end()), z(width), few_k(few), few_a(few), few_b(few);
    std::vector<float> places(width), few_places(few), energy(few);
    for (size_t c = 0; c < width; c++)
        places[c] = static_cast<float>(c);
    pilots.pick(places.data(), few_places.data());
    pilots.pick(k.data(), few_k.data());

    const auto by_all_cells = [&](const cfloat* a, const cfloat* b, size_t symbol, float factor) {
        without_image(a, b, k.data(), width, factor, z.data());
        const row_match match = decider.decide(z.data(), symbol);
        const cfloat rotation = match.rotation(), *u = decider.sent.data(),
                     *v = decider.image.data();
        const float sign = !layout.mirrored() ? 0 : symbol % 2 ? -1 : 1;
        all.add({ a, b, u, v, decider.energy.data(), rotation * factor, sign });
        return match.fit(rotation, places.data());
    };
    const auto by_pilots = [&](const cfloat* a, const cfloat* b, size_t symbol, float factor) {
        pilots.pick(a, few_a.data());
        pilots.pick(b, few_b.data());
        without_image(few_a.data(), few_b.data(), few_k.data(), few, factor, z.data());
        pilots.expect(symbol);
        const row_match match = pilots.against(z.data());
        const cfloat rotation = match.rotation(), *u = pilots.sent;
        for (size_t p = 0; p < few; p++)
            energy[p] = power(u[p]);
        const cfloat* v = pilots.image.data();
        at_pilots.add({ few_a.data(), few_b.data(), u, v, energy.data(), rotation * factor, 0 });
        return match.fit(rotation, few_places.data());
    };
    vectorised([&] {
        for (size_t r = 0; r < rows.symbols.size(); r++) {
            const cfloat *a = rows.a + r * width, *b = rows.b + r * width;
            const size_t symbol = rows.symbols[r];
            const bool is_all_known = order > 0 || symbol < layout.preamble_symbols();
            const float factor = rows.scales[r];
            slopes[r] = weights[r] = 0;
            if (factor > 0)
                std::tie(slopes[r], weights[r]) = is_all_known ? by_all_cells(a, b, symbol, factor)
                                                               : by_pilots(a, b, symbol, factor);
        }
    });
    return statistics_of(layout, all, at_pilots);
}

} // namespace gr::friqir
