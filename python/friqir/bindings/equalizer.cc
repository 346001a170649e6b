// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/equalizer/equalizer.h>

namespace gr::friqir::bindings {
namespace {

py::tuple average(const array<cfloat>& rows, size_t first, size_t step)
{
    const size_t height = extent(rows, 0), width = extent(rows, 1);
    const cfloat* in = values(rows, "rows", { height, width });
    if (first >= height || step == 0)
        throw py::value_error("there are no rows to average");
    const size_t count = (height - first - 1) / step + 1;
    double spread = 0;
    const auto mean = computed<cfloat>({ width }, [&](cfloat* out) {
        spread = average_copies(in + first * width, count, step * width, width, out);
    });
    return py::make_tuple(mean, spread);
}

array<float>
phases(const burst_layout& layout, const array<cfloat>& grid, const array<cfloat>& channels)
{
    const cfloat* z = values(grid, "grid", { layout.symbols(), layout.subcarriers() });
    const cfloat* h = values(channels, "channels", { 2, layout.subcarriers() });
    return computed<float>({ layout.symbols() - layout.preamble_symbols() },
                           [&](float* out) { pilot_phases(layout, z, h, out); });
}

array<cfloat> turn_back(const array<cfloat>& grid, const array<float>& phases)
{
    const size_t symbols = extent(grid, 0), width = extent(grid, 1);
    const cfloat* z = values(grid, "grid", { symbols, width });
    const float* angles = values(phases, "phases", { symbols });
    return computed<cfloat>({ symbols, width },
                            [&](cfloat* out) { derotate(z, angles, symbols, width, out); });
}

py::tuple lmmse(const burst_layout& layout,
                const array<cfloat>& grid,
                const array<cfloat>& channels,
                float noise)
{
    const cfloat* z = values(grid, "grid", { layout.symbols(), layout.subcarriers() });
    const cfloat* h = values(channels, "channels", { 2, layout.subcarriers() });
    array<float> variance = allocate<float>({ layout.data_per_burst() });
    float* v = variance.mutable_data();
    const auto data = computed<cfloat>({ layout.data_per_burst() },
                                       [&](cfloat* out) { equalize(layout, z, h, noise, out, v); });
    return py::make_tuple(data, variance);
}

} // namespace

void bind_equalizer(py::module_& module)
{
    module.def("average_copies", &average, exact("rows"), py::arg("first"), py::arg("step"));
    module.def("pilot_phases", &phases, py::arg("layout"), exact("grid"), exact("channels"));
    module.def("derotate", &turn_back, exact("grid"), exact("phases"));
    module.def(
        "equalize", &lmmse, py::arg("layout"), exact("grid"), exact("channels"), py::arg("noise"));
}

} // namespace gr::friqir::bindings
