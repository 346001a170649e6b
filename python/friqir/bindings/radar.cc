// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/range_doppler.h>

namespace gr::friqir::bindings {
namespace {

using builder = guarded<range_doppler>;

builder* make_builder(const ofdm& modem,
                      const array<float>& symbol_taper,
                      size_t velocity_cells,
                      size_t range_cells,
                      double delay,
                      bool remove_ridges)
{
    return new builder(
        modem, to_vector(symbol_taper), velocity_cells, range_cells, delay, remove_ridges);
}

//! `received` is a grid if it has two axes, and samples if it has one.
py::tuple build(builder& radar,
                const array<cfloat>& received,
                const array<cfloat>& sent,
                const array<float>& taper,
                float empty_below,
                float restored_taper)
{
    const shape grid{ radar.symbols(), radar.modem().subcarriers() };
    const shape burst{ radar.symbols() * radar.modem().symbol_len() };
    const bool is_grid = received.ndim() == 2;
    const cfloat* y = values(received, "received", is_grid ? grid : burst);
    const cfloat* s = values(sent, "sent", grid);
    const range_doppler::weighting w{ values(taper, "taper", { grid[1] }),
                                      empty_below,
                                      restored_taper };
    double total = 0;
    const auto map =
        computed<float>({ radar.velocity_cells(), radar.range_cells() }, [&](float* out) {
            const std::lock_guard lock(radar.turn);
            total = is_grid ? radar.from_grid(y, s, w, out) : radar.from_samples(y, s, w, out);
        });
    return py::make_tuple(map, total);
}

array<float> mean_power(const array<cfloat>& grid)
{
    const size_t symbols = extent(grid, 0), width = extent(grid, 1);
    const cfloat* in = values(grid, "grid", { symbols, width });
    return computed<float>({ width }, [&](float* out) { column_power(in, symbols, width, out); });
}

} // namespace

void bind_radar(py::module_& module)
{
    py::class_<builder>(module, "RangeDoppler")
        .def(py::init(&make_builder),
             py::arg("modem"),
             exact("symbol_taper"),
             py::arg("velocity_cells"),
             py::arg("range_cells"),
             py::arg("delay"),
             py::arg("remove_ridges"))
        .def("build",
             &build,
             exact("received"),
             exact("sent"),
             exact("taper"),
             py::arg("empty_below"),
             py::arg("restored_taper"));

    module.def("column_power", &mean_power, exact("grid"));
}

} // namespace gr::friqir::bindings
