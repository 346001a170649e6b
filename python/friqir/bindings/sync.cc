// SPDX-License-Identifier: GPL-3.0-or-later
#include "held_capture.h"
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

array<cfloat> rows_of(const held_capture& held, const symbol_numbers& symbols, bool conjugate)
{
    const symbol_list chosen = symbols_within(symbols, 0, held.burst.symbols);
    return computed<cfloat>({ chosen.size(), held.burst.modem.subcarriers() },
                            [&](cfloat* out) { demodulate(held.burst, chosen, conjugate, out); });
}

//! With the Python object of the layout that it reads.
struct held_sfo_estimator {
    held_sfo_estimator(const burst_layout& cells, const held_capture& held)
        : owner(owner_of(cells)),
          layout(cells),
          kernel(layout, held.fitting(layout, layout.preamble_symbols()))
    {
    }

    double estimate(const held_capture& held,
                    const symbol_numbers& symbols,
                    double so_far,
                    const std::vector<double>& reaches) const
    {
        const symbol_list chosen = data_symbols_of(held, symbols);
        const auto is_sane = [](double reach) { return reach >= 0 && reach < 1e5; };
        if (reaches.empty() || !std::all_of(reaches.begin(), reaches.end(), is_sane))
            throw py::value_error("there must be a reach, and each be from 0 to 1e5");
        return without_gil([&] { return kernel.estimate(held.burst, chosen, so_far, reaches); });
    }

    double coherent_share(const held_capture& held, const symbol_numbers& symbols) const
    {
        return kernel.coherent_share(held.burst, data_symbols_of(held, symbols));
    }

    symbol_list data_symbols_of(const held_capture& held, const symbol_numbers& symbols) const
    {
        if (symbols.empty())
            throw py::value_error("there must be a symbol");
        return symbols_within(symbols, layout.preamble_symbols(), held.fitting(layout, 0).symbols);
    }

    py::object owner;
    const burst_layout& layout;
    sfo_estimator kernel;
};

} // namespace

void bind_sync(py::module_& module)
{
    using samples = array<cfloat>;
    const py::arg burst("capture"), symbols("symbols");
    py::class_<preamble_matcher>(module, "PreambleMatcher")
        .def(py::init(&make_matcher))
        .def("best_window", &best_window)
        .def("fold", &fold);

    py::class_<guarded<running_match>>(module, "RunningMatch")
        .def(py::init(&start_match))
        .def("advance", &advance_match);

    py::class_<held_capture>(module, "Capture")
        .def(py::init<const ofdm&,
                      samples,
                      std::vector<int64_t>,
                      array<double>,
                      cfloat,
                      double,
                      samples>())
        .def("rows", &rows_of, symbols, py::arg("conjugate"));

    py::class_<held_sfo_estimator>(module, "SfoEstimator")
        .def(py::init<const burst_layout&, const held_capture&>())
        .def("estimate",
             &held_sfo_estimator::estimate,
             burst,
             symbols,
             py::arg("so_far"),
             py::arg("reaches"))
        .def("coherent_share", &held_sfo_estimator::coherent_share, burst, symbols);

    module.def("count_extremes",
               [](samples all) { return count_extremes(row(all, "samples"), size_of(all)); });
    module.def("dc_offset", [](samples all, size_t length, size_t hop) {
        const size_t count = windows_in(all, length, hop);
        return without_gil([&, in = all.data()] { return dc_offset(in, length, hop, count); });
    });
}

} // namespace gr::friqir::bindings
