// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/dispatch.h"
#include <gnuradio/friqir/equalizer/column_statistics.h>

namespace gr::friqir {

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

} // namespace gr::friqir
