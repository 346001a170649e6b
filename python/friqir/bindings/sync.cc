// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/sync/acquisition.h>
#include <gnuradio/friqir/sync/sfo_estimator.h>

namespace gr::friqir::bindings {
namespace {

//! How many windows of `length` samples, `hop` apart, lie in the samples. At least one must.
size_t windows_in(const array<cfloat>& samples, size_t length, size_t hop)
{
    row(samples, "samples");
    if (length == 0 || hop == 0 || size_of(samples) < length)
        throw py::value_error("samples must hold a whole window, and the hop must be positive");
    return (size_of(samples) - length) / hop + 1;
}

void check_drift(const preamble_matcher& matcher, size_t drift)
{
    if (drift > matcher.length())
        throw py::value_error("drift must be within a period");
}

auto make_matcher(std::vector<cfloat> period, array<cfloat> products, size_t added, size_t most)
{
    const cfloat* reference = values(products, "products", { 2 * period.size() });
    return preamble_matcher(std::move(period), reference, added, most);
}

auto best_window(const preamble_matcher& matcher, array<cfloat> samples, size_t hop, float enough)
{
    const size_t windows = windows_in(samples, matcher.span(), hop);
    const cfloat* in = samples.data();
    const auto hit = without_gil([&] { return matcher.best_window(in, windows, hop, enough); });
    return py::make_tuple(hit.window * hop, hit.score, hit.frequency);
}

auto fold(const preamble_matcher& matcher, array<cfloat> samples, double frequency, size_t drift)
{
    check_drift(matcher, drift);
    const size_t periods = windows_in(samples, matcher.length(), matcher.length());
    auto matches = allocate<cdouble>({ periods, 2 * drift + 1, 2 });
    const cfloat* in = samples.data();
    cdouble* sums = matches.mutable_data();
    double mean_power = 0;
    const auto folded = computed<cfloat>({ matcher.length() }, [&](cfloat* out) {
        mean_power = matcher.fold(in, periods, frequency, drift, out, sums);
    });
    return py::make_tuple(folded, matches, mean_power);
}

auto start_match(const preamble_matcher& matcher, size_t periods, double frequency, size_t drift)
{
    check_drift(matcher, drift);
    if (periods == 0 || periods > (size_t{ 1 } << 28) / matcher.length())
        throw py::value_error("the periods must have from 1 to 2^28 samples");
    return new guarded<running_match>(matcher, periods, frequency, drift);
}

py::tuple advance_match(guarded<running_match>& match, array<cfloat> samples, size_t ignored)
{
    const size_t rows = windows_in(samples, 2 * match.length() - 1, match.length());
    const cfloat* in = samples.data();
    const auto peak = match.locked([&] { return match.advance(in, rows, ignored); });
    return py::make_tuple(peak.place, peak.height);
}

using held_capture = holding<capture>;
using held_estimator = holding<sfo_estimator>;

held_capture make_capture(const ofdm& modem,
                          array<cfloat> samples,
                          std::vector<int64_t> windows,
                          std::vector<double> bodies,
                          cfloat dc,
                          double frequency,
                          std::vector<cfloat> image)
{
    const size_t length = size_of(samples);
    check_size(bodies, "bodies", windows.size());
    for (int64_t window : windows)
        if (window < 0 || static_cast<size_t>(window) + modem.subcarriers() > length)
            throw py::value_error("a window lies outside the samples");
    if (image.size() % 2 == 0 && !image.empty())
        throw py::value_error("image must have a middle tap, or none");
    return { { modem, row(samples, "samples"), length, windows, bodies, dc, frequency, image },
             py::make_tuple(owner_of(modem), samples) };
}

array<cfloat> rows_of(const held_capture& burst, const symbol_list& symbols, bool conjugate)
{
    return computed<cfloat>({ symbols.size(), burst.modem.subcarriers() },
                            [&](cfloat* out) { demodulate(burst, symbols, conjugate, out); });
}

held_estimator make_estimator(const burst_layout& layout, const held_capture& burst)
{
    return { { layout, burst }, owner_of(layout) };
}

double estimate_sfo(const held_estimator& self,
                    const held_capture& burst,
                    const symbol_list& symbols,
                    double so_far,
                    const std::vector<double>& reaches)
{
    return without_gil([&] { return self.estimate(burst, symbols, so_far, reaches); });
}

double coherent_share(const held_estimator& self, const held_capture& burst, symbol_list symbols)
{
    return self.coherent_share(burst, symbols);
}

} // namespace

void bind_sync(py::module_& module)
{
    using samples = array<cfloat>;
    py::class_<preamble_matcher>(module, "PreambleMatcher")
        .def(py::init(&make_matcher))
        .def("best_window", &best_window)
        .def("fold", &fold);

    py::class_<guarded<running_match>>(module, "RunningMatch")
        .def(py::init(&start_match))
        .def("advance", &advance_match);

    py::class_<held_capture>(module, "Capture")
        .def(py::init(&make_capture))
        .def("rows", &rows_of, py::arg("symbols"), py::arg("conjugate"));

    py::class_<held_estimator>(module, "SfoEstimator")
        .def(py::init(&make_estimator))
        .def("estimate", &estimate_sfo)
        .def("coherent_share", &coherent_share);

    module.def("count_extremes",
               [](samples all) { return count_extremes(row(all, "samples"), size_of(all)); });
    module.def("dc_offset", [](samples all, size_t length, size_t hop) {
        const size_t count = windows_in(all, length, hop);
        return without_gil([&, in = all.data()] { return dc_offset(in, length, hop, count); });
    });
}

} // namespace gr::friqir::bindings
