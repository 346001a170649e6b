// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/sync/acquisition.h>
#include <gnuradio/friqir/sync/capture.h>
#include <gnuradio/friqir/sync/retiming.h>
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
    return py::make_tuple(hit.window * hop, hit.score, hit.frequency, hit.is_conjugate);
}

auto match_periods(const preamble_matcher& matcher,
                   array<cfloat> samples,
                   double frequency,
                   size_t drift)
{
    if (drift > matcher.length())
        throw py::value_error("drift must be within a period");
    const size_t periods = windows_in(samples, matcher.length(), matcher.length());
    auto matches = allocate<cdouble>({ periods, 2 * drift + 1, 2 });
    const cfloat* in = samples.data();
    cdouble* sums = matches.mutable_data();
    const auto levelled = computed<cfloat>({ periods, matcher.length() }, [&](cfloat* out) {
        matcher.match(in, periods, frequency, drift, out, sums);
    });
    return py::make_tuple(levelled, matches);
}

py::tuple onset_in(array<cfloat> samples, size_t length, size_t hop, float before)
{
    const size_t windows = windows_in(samples, length, hop);
    const onset found = first_onset(samples.data(), windows, hop, length, before);
    return py::make_tuple(found.window, found.power);
}

double sfo_of(array<cdouble> matches,
              const std::vector<double>& elapsed,
              const std::vector<double>& frequencies,
              double so_far,
              const std::vector<double>& reaches)
{
    const cdouble* in = values(matches, "matches", { elapsed.size(), frequencies.size() });
    return without_gil([&] { return estimate_sfo(in, elapsed, frequencies, so_far, reaches); });
}

using held_capture = holding<capture>;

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

void retime_grid(const ofdm& modem,
                 array<cfloat> grid,
                 double sfo,
                 const std::vector<double>& delays,
                 const std::vector<double>& phases)
{
    const size_t symbols = check_size(phases, "phases", delays.size()).size();
    values(grid, "grid", { symbols, modem.subcarriers() });
    cfloat* cells = grid.mutable_data();
    without_gil([&] { retime(modem, cells, symbols, sfo, delays.data(), phases.data()); });
}

py::tuple taps_of_symbols(const ofdm& modem,
                          array<cfloat> received,
                          array<cfloat> sent,
                          array<float> weights,
                          const std::vector<int64_t>& lags)
{
    const size_t symbols = extent(received, 0), width = modem.subcarriers();
    const cfloat* y = values(received, "received", { symbols, width });
    const cfloat* s = values(sent, "sent", { symbols, width });
    const float* by = values(weights, "weights", { width });
    auto energies = allocate<float>({ symbols });
    float* each = energies.mutable_data();
    const auto taps = computed<cfloat>({ symbols, lags.size() }, [&](cfloat* out) {
        matched_taps(modem, y, s, symbols, by, lags, out, each);
    });
    return py::make_tuple(taps, energies);
}

} // namespace

void bind_sync(py::module_& module)
{
    using samples = array<cfloat>;
    py::class_<preamble_matcher>(module, "PreambleMatcher")
        .def(py::init(&make_matcher))
        .def("best_window", &best_window)
        .def("match", &match_periods);

    py::class_<held_capture>(module, "Capture")
        .def(py::init(&make_capture))
        .def("rows", &rows_of, py::arg("symbols"), py::arg("conjugate"));

    module.def("first_onset", &onset_in);
    module.def("estimate_sfo", &sfo_of);
    module.def("retime", &retime_grid);
    module.def("matched_taps", &taps_of_symbols);
    module.def("count_extremes",
               [](samples all) { return count_extremes(row(all, "samples"), size_of(all)); });
    module.def("dc_offset", [](samples all, size_t length, size_t hop) {
        const size_t count = windows_in(all, length, hop);
        return without_gil([&, in = all.data()] { return dc_offset(in, length, hop, count); });
    });
}

} // namespace gr::friqir::bindings
