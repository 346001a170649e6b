// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/radar/echo_cleaning.h>
#include <gnuradio/friqir/radar/empty_cells.h>

namespace gr::friqir::bindings {
namespace {

grid_pair pair_of(const array<cfloat>& received, const array<cfloat>& sent)
{
    const shape grid{ extent(received, 0), extent(received, 1) };
    return { values(received, "received", grid), values(sent, "sent", grid), grid[0], grid[1] };
}

array<cfloat> undone(const array<cfloat>& received,
                     const array<cfloat>& sent,
                     const array<cfloat>& direct,
                     const array<cfloat>& image,
                     const array<cfloat>& leak)
{
    const grid_pair grids = pair_of(received, sent);
    const cfloat* a = values(direct, "direct", { grids.width });
    const cfloat* b = values(image, "image", { grids.width });
    const cfloat* c = values(leak, "leak", { grids.width });
    return computed<cfloat>({ grids.symbols, grids.width },
                            [&](cfloat* out) { undo_imbalance(grids, a, b, c, out); });
}

array<cdouble> moments(const array<cfloat>& received,
                       const array<cfloat>& sent,
                       const array<float>& weights,
                       float empty_below)
{
    const grid_pair grids = pair_of(received, sent);
    const float* w = values(weights, "weights", { grids.symbols });
    return computed<cdouble>({ moment_count, grids.width },
                             [&](cdouble* out) { static_moments(grids, w, empty_below, out); });
}

array<cfloat> subtracted(const array<cfloat>& received,
                         const array<cfloat>& sent,
                         const array<cfloat>& direct,
                         const array<cfloat>& image)
{
    const grid_pair grids = pair_of(received, sent);
    const cfloat* a = values(direct, "direct", { grids.width });
    const cfloat* b = values(image, "image", { grids.width });
    return computed<cfloat>({ grids.symbols, grids.width },
                            [&](cfloat* out) { subtract_static(grids, a, b, out); });
}

} // namespace

void bind_echo_cleaning(py::module_& module)
{
    const auto received = exact("received"), sent = exact("sent");
    const auto direct = exact("direct"), image = exact("image");
    module.def("undo_imbalance", &undone, received, sent, direct, image, exact("leak"));
    module.def(
        "static_moments", &moments, received, sent, exact("weights"), py::arg("empty_below"));
    module.def("subtract_static", &subtracted, received, sent, direct, image);
    module.attr("EMPTY_SUBCARRIER") = empty_subcarrier;
    module.attr("EMPTY_CELL") = empty_cell;
}

} // namespace gr::friqir::bindings
