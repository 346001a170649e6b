// SPDX-License-Identifier: GPL-3.0-or-later
#include "stretches.h"

namespace gr::friqir {
namespace {

// In log-likelihood. Under a design rule half of the samples' parts repeat the others, and so
// chance gains twice as much.
constexpr double price = 10;

struct partition {
    const cfloat *y, *x;
    double doubt;
    size_t shortest;
    std::vector<stretch> found;

    stretch summed(size_t first, size_t end) const
    {
        stretch s = { first, end, 0, 0, 0 };
        for (size_t n = first; n < end; n++) {
            s.received += std::norm(cdouble(y[n]));
            if (x) {
                s.expected += std::norm(cdouble(x[n])) + doubt;
                s.match += cdouble(y[n]) * std::conj(cdouble(x[n]));
            }
        }
        return s;
    }

    //! Appends the best stretches from `first` to `end`. Returns their whole, and their cost.
    std::pair<stretch, double> add(size_t first, size_t end)
    {
        const size_t before = found.size();
        stretch whole;
        double in_halves = INFINITY;
        if (end - first < 2 * shortest) {
            whole = summed(first, end);
        } else {
            const auto [a, cost_a] = add(first, (first + end) / 2);
            const auto [b, cost_b] = add((first + end) / 2, end);
            whole = {
                first, end, a.received + b.received, a.expected + b.expected, a.match + b.match
            };
            in_halves = cost_a + cost_b;
        }
        const double cost = whole.length() * std::log(whole.noise()) + price;
        if (in_halves < cost)
            return { whole, in_halves };
        found.resize(before);
        found.push_back(whole);
        return { whole, cost };
    }
};

} // namespace

std::vector<stretch>
stretches_of(const cfloat* y, const cfloat* x, double doubt, size_t count, size_t shortest)
{
    partition all = { y, x, doubt, shortest, {} };
    all.add(0, count);
    return std::move(all.found);
}

} // namespace gr::friqir
