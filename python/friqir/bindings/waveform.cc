// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/dsp/split_mix.h>
#include <gnuradio/friqir/ofdm/burst_layout.h>
#include <gnuradio/friqir/ofdm/ofdm.h>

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

void draw_words(uint64_t seed, array<uint64_t>& words)
{
    values(words, "words", { size_of(words) });
    split_mix(seed, size_of(words), words.mutable_data());
}

} // namespace

void bind_waveform(py::module_& module)
{
    py::class_<ofdm>(module, "Ofdm")
        .def(py::init<size_t, size_t>(), py::arg("subcarriers"), py::arg("cp_len"))
        .def("modulate", &modulate, exact("grid"))
        .def("demodulate", &demodulate, exact("samples"));

    module.def("split_mix", &draw_words, py::arg("seed"), exact("words"));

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
