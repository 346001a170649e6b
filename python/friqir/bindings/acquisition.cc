// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/sync/acquisition.h>
#include <gnuradio/friqir/sync/capture.h>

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

using running = guarded<running_match>;

running*
start_running(const preamble_matcher& matcher, size_t periods, double frequency, size_t drift)
{
    check_drift(matcher, drift);
    if (periods == 0 || periods > (size_t{ 1 } << 28) / matcher.length())
        throw py::value_error("the periods must have from 1 to 2^28 samples");
    return new running(matcher, periods, frequency, drift);
}

py::tuple advance_running(running& match, const array<cfloat>& samples, size_t ignored)
{
    const size_t rows = stretches_in(samples, 2 * match.length() - 1, match.length());
    const auto peak = without_gil([&, in = samples.data()] {
        const std::lock_guard lock(match.turn);
        return match.advance(in, rows, ignored);
    });
    return py::make_tuple(peak.place, peak.height);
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

cdouble dc_of(const array<cfloat>& samples, size_t length, size_t hop)
{
    const size_t count = stretches_in(samples, length, hop);
    return without_gil([&, in = samples.data()] { return dc_offset(in, length, hop, count); });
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
        .def("fold", &fold_periods, exact("samples"), py::arg("frequency"), py::arg("drift"));

    py::class_<running>(module, "RunningMatch")
        .def(py::init(&start_running),
             py::arg("matcher"),
             py::arg("periods"),
             py::arg("frequency"),
             py::arg("drift"))
        .def("advance", &advance_running, exact("samples"), py::arg("ignored"));

    module.def(
        "count_extremes",
        [](const array<cfloat>& samples) {
            return count_extremes(values(samples, "samples", { size_of(samples) }),
                                  size_of(samples));
        },
        exact("samples"));
    module.def("dc_offset", &dc_of, exact("samples"), py::arg("length"), py::arg("hop"));
}

} // namespace gr::friqir::bindings
