// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/acquisition.h>

namespace gr::friqir::bindings {
namespace {

//! How many stretches of `length` samples, `hop` apart, lie in the samples. At least one must.
size_t stretches_in(const array<cfloat>& samples, size_t length, size_t hop)
{
    values(samples, "samples", { size_of(samples) });
    if (length == 0 || hop == 0 || size_of(samples) < length)
        throw py::value_error("samples must hold a whole window, and the hop must be positive");
    return (size_of(samples) - length) / hop + 1;
}

void check_drift(const preamble_matcher& matcher, size_t drift)
{
    if (drift > matcher.length())
        throw py::value_error("drift must be within a period");
}

preamble_matcher
make_matcher(const array<cfloat>& period, const array<cfloat>& products, size_t added, size_t most)
{
    values(period, "period", { size_of(period) });
    return {
        to_vector(period), values(products, "products", { 2 * size_of(period) }), added, most
    };
}

py::tuple best_window_in(const preamble_matcher& matcher,
                         const array<cfloat>& samples,
                         size_t hop,
                         float enough)
{
    const size_t windows = stretches_in(samples, matcher.span(), hop);
    const cfloat* in = samples.data();
    const auto hit = without_gil([&] { return matcher.best_window(in, windows, hop, enough); });
    return py::make_tuple(hit.window * hop, hit.score, hit.frequency);
}

array<float> match_periods(const preamble_matcher& matcher,
                           const array<cfloat>& samples,
                           double frequency,
                           size_t drift)
{
    check_drift(matcher, drift);
    const size_t rows = stretches_in(samples, 2 * matcher.length() - 1, matcher.length());
    const cfloat* in = samples.data();
    return computed<float>({ rows, matcher.length() },
                           [&](float* out) { matcher.match(in, rows, frequency, drift, out); });
}

py::tuple fold_periods(const preamble_matcher& matcher,
                       const array<cfloat>& samples,
                       double frequency,
                       size_t drift)
{
    check_drift(matcher, drift);
    const size_t periods = stretches_in(samples, matcher.length(), matcher.length());
    auto matches = allocate<cdouble>({ periods, 2 * drift + 1, 2 });
    const cfloat* in = samples.data();
    cdouble* sums = matches.mutable_data();
    double mean_power = 0;
    const auto folded = computed<cfloat>({ matcher.length() }, [&](cfloat* out) {
        mean_power = matcher.fold(in, periods, frequency, drift, out, sums);
    });
    return py::make_tuple(folded, matches, mean_power);
}

array<double> sums_for_steps(const array<cdouble>& cells,
                             const array<double>& rates,
                             const array<double>& places,
                             uint32_t most)
{
    const cdouble* in = values(cells, "cells", { size_of(rates), size_of(places) });
    if (most > 1 << 24)
        throw py::value_error("most is over 2^24");
    const auto by_row = to_vector(rates), by_column = to_vector(places);
    return computed<double>({ 2 * size_t{ most } + 1 }, [&](double* out) {
        sums_under_slopes(in, by_row, by_column, most, out);
    });
}

array<cdouble> means_of_stretches(const array<cfloat>& samples, size_t length, size_t hop)
{
    const size_t count = stretches_in(samples, length, hop);
    const cfloat* in = samples.data();
    return computed<cdouble>({ count },
                             [&](cdouble* out) { stretch_means(in, length, hop, count, out); });
}

} // namespace

void bind_acquisition(py::module_& module)
{
    py::class_<preamble_matcher>(module, "PreambleMatcher")
        .def(py::init(&make_matcher),
             exact("period"),
             exact("products"),
             py::arg("added"),
             py::arg("most"))
        .def("best_window", &best_window_in, exact("samples"), py::arg("hop"), py::arg("enough"))
        .def("match", &match_periods, exact("samples"), py::arg("frequency"), py::arg("drift"))
        .def("fold", &fold_periods, exact("samples"), py::arg("frequency"), py::arg("drift"));

    module.def("sums_under_slopes",
               &sums_for_steps,
               exact("cells"),
               exact("rates"),
               exact("places"),
               py::arg("most"));
    module.def(
        "stretch_means", &means_of_stretches, exact("samples"), py::arg("length"), py::arg("hop"));
}

} // namespace gr::friqir::bindings
