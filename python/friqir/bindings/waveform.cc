// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/burst_layout.h>
#include <gnuradio/friqir/resynchronise.h>

namespace gr::friqir::bindings {
namespace {

array<cfloat> modulate(const ofdm& modem, const array<cfloat>& grid)
{
    const size_t symbols = extent(grid, 0);
    const cfloat* in = values(grid, "grid", { symbols, modem.subcarriers() });
    return computed<cfloat>({ symbols * modem.symbol_len() },
                            [&](cfloat* out) { modem.modulate(in, symbols, out); });
}

array<cfloat> demodulate(const ofdm& modem, const array<cfloat>& samples)
{
    const size_t symbols = size_of(samples) / modem.symbol_len();
    const cfloat* in = values(samples, "samples", { symbols * modem.symbol_len() });
    return computed<cfloat>({ symbols, modem.subcarriers() },
                            [&](cfloat* out) { modem.demodulate(in, symbols, out); });
}

array<cfloat> demodulate_anywhere(const ofdm& modem,
                                  const array<cfloat>& samples,
                                  const array<int64_t>& windows,
                                  const array<double>& bodies,
                                  cfloat dc,
                                  double frequency,
                                  const array<cfloat>& image,
                                  bool conjugate)
{
    const size_t length = size_of(samples), symbols = size_of(windows);
    const cfloat* in = values(samples, "samples", { length });
    const int64_t* starts = values(windows, "windows", { symbols });
    const double* places = values(bodies, "bodies", { symbols });
    for (size_t m = 0; m < symbols; m++)
        if (starts[m] < 0 || static_cast<size_t>(starts[m]) + modem.subcarriers() > length)
            throw py::value_error("a window lies outside the samples");
    if (size_of(image) % 2 == 0 && size_of(image) > 0)
        throw py::value_error("image must have a middle tap, or none");
    const offsets off = { dc, frequency, to_vector(image) };
    return computed<cfloat>({ symbols, modem.subcarriers() }, [&](cfloat* out) {
        demodulate_at(modem, in, length, starts, places, symbols, off, conjugate, out);
    });
}

burst_layout make_layout(uint32_t preamble_symbols,
                         const array<cfloat>& preamble,
                         const array<uint32_t>& data_columns,
                         const array<uint32_t>& pilot_columns,
                         const array<cfloat>& pilots,
                         const array<float>& mirror_signs)
{
    values(preamble, "preamble", { 2, extent(preamble, 1) });
    return { preamble_symbols,        extent(pilots, 0),        to_vector(preamble),
             to_vector(data_columns), to_vector(pilot_columns), to_vector(pilots),
             to_vector(mirror_signs) };
}

array<cfloat> grid_of_data(const burst_layout& layout, const array<cfloat>& data)
{
    const cfloat* in = values(data, "data", { layout.data_per_burst() });
    return computed<cfloat>({ layout.symbols(), layout.subcarriers() },
                            [&](cfloat* out) { layout.map(in, out); });
}

} // namespace

void bind_waveform(py::module_& module)
{
    py::class_<ofdm>(module, "Ofdm")
        .def(py::init<size_t, size_t>(), py::arg("subcarriers"), py::arg("cp_len"))
        .def("modulate", &modulate, exact("grid"))
        .def("demodulate", &demodulate, exact("samples"));

    module.def("demodulate_at",
               &demodulate_anywhere,
               py::arg("modem"),
               exact("samples"),
               exact("windows"),
               exact("bodies"),
               py::arg("dc"),
               py::arg("frequency"),
               exact("image"),
               py::arg("conjugate"));

    py::class_<burst_layout>(module, "Layout")
        .def(py::init(&make_layout),
             py::arg("preamble_symbols"),
             exact("preamble"),
             exact("data_columns"),
             exact("pilot_columns"),
             exact("pilots"),
             exact("mirror_signs"))
        .def("map", &grid_of_data, exact("data"));
}

} // namespace gr::friqir::bindings
