// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_arguments.h"
#include <gnuradio/friqir/equalizer/sampled_rows.h>

namespace gr::friqir::bindings {
namespace {

//! With the Python objects whose memory they read.
struct held_rows {
    held_rows(const burst_layout& layout,
              const array<int64_t>& symbols,
              const array<cfloat>& a,
              const array<cfloat>& b)
        : owners(py::make_tuple(owner_of(layout), a, b)),
          cells{ size_of(symbols), layout.subcarriers() },
          rows{ layout,
                symbols_within(symbols, 0, layout.symbols()),
                values(a, "a", cells),
                values(b, "b", cells) }
    {
    }

    cdoubles image_in(const array<cdouble>& image) const
    {
        return row_of(image, "image", cells[1]);
    }

    py::object owners;
    shape cells;
    sampled_rows rows;
};

cdouble product_at_lag(const held_rows& held, const array<cdouble>& image, uint32_t lag)
{
    return lag_product(held.rows, held.image_in(image), lag);
}

column_statistics
sums_of_known(const held_rows& held, const array<cfloat>& sent, const array<cfloat>& turns)
{
    const cfloat* u = values(sent, "sent", held.cells);
    const cfloat* t = values(turns, "turns", { held.cells[0] });
    return without_gil([&] { return column_sums(held.rows, u, t); });
}

py::tuple sums_of_decided(const held_rows& held,
                          const array<cdouble>& image,
                          const array<cfloat>& responses,
                          const array<float>& noise,
                          int order)
{
    const channel_model h = model_of(held.rows.layout, responses, noise);
    const cdoubles k = held.image_in(image);
    std::vector<row_fit> fits(held.cells[0]);
    auto sums = without_gil([&] { return decided_sums(held.rows, k, h, order, fits.data()); });
    array<double> tilts = allocate<double>({ 2, fits.size() });
    double* out = tilts.mutable_data();
    for (size_t r = 0; r < fits.size(); r++)
        out[r] = fits[r].tilt, out[fits.size() + r] = fits[r].weight;
    return py::make_tuple(std::move(sums), tilts);
}

} // namespace

void bind_sampled_rows(py::module_& module)
{
    using grid = const array<cfloat>&;
    py::class_<held_rows>(module, "SampledRows")
        .def(py::init<const burst_layout&, const array<int64_t>&, grid, grid>(),
             py::arg("layout"),
             exact("symbols"),
             exact("a"),
             exact("b"))
        .def("lag_product", &product_at_lag, exact("image"), py::arg("lag"))
        .def("sums", &sums_of_known, exact("sent"), exact("turns"))
        .def("decide",
             &sums_of_decided,
             exact("image"),
             exact("responses"),
             exact("noise"),
             py::arg("order"));
}

} // namespace gr::friqir::bindings
