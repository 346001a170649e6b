// SPDX-License-Identifier: GPL-3.0-or-later
#include "data_symbols.h"
#include <gnuradio/friqir/joint.h>

namespace gr::friqir::bindings {
namespace {

channel_model
model_of(const burst_layout& layout, const array<cfloat>& responses, const array<float>& noise)
{
    const size_t width = layout.subcarriers();
    const cfloat* direct = values(responses, "responses", { 2, width });
    return { direct, direct + width, values(noise, "noise", { width }) };
}

const int64_t*
symbols_of(const burst_layout& layout, const array<int64_t>& symbols, size_t first = 0)
{
    const int64_t* numbers = values(symbols, "symbols", { size_of(symbols) });
    for (size_t r = 0; r < size_of(symbols); r++)
        if (numbers[r] < static_cast<int64_t>(first) ||
            static_cast<size_t>(numbers[r]) >= layout.symbols())
            throw py::value_error("a symbol lies outside the burst, or in its preamble");
    return numbers;
}

std::unique_ptr<held_symbols> steady(const burst_layout& layout,
                                     const array<cfloat>& grid,
                                     const array<cfloat>& responses,
                                     const array<float>& noise,
                                     const array<cfloat>& turns)
{
    const cfloat* z = values(grid, "grid", { layout.symbols(), layout.subcarriers() });
    const cfloat* t = values(turns, "turns", { layout.symbols() });
    const channel_model h = model_of(layout, responses, noise);
    // Not keep_alive, with which pybind11 crashes on arguments of the wrong type.
    const auto owner = py::cast(&layout, py::return_value_policy::reference);
    return std::make_unique<held_symbols>(equalize_pairs(layout, z, h, t),
                                          py::make_tuple(owner, grid, turns));
}

array<cdouble> matches_of_pilots(const burst_layout& layout,
                                 const array<cfloat>& grid,
                                 const array<cfloat>& responses,
                                 const array<float>& noise)
{
    const cfloat* z = values(grid, "grid", { layout.symbols(), layout.subcarriers() });
    const channel_model h = model_of(layout, responses, noise);
    return computed<cdouble>({ layout.symbols() - layout.preamble_symbols() },
                             [&](cdouble* out) { pilot_matches(layout, z, h, out); });
}

array<cfloat> errors_of_pilots(const burst_layout& layout,
                               const array<cfloat>& grid,
                               const array<cfloat>& responses,
                               const array<float>& noise,
                               const array<cfloat>& turns,
                               const array<int64_t>& symbols)
{
    const cfloat* z = values(grid, "grid", { layout.symbols(), layout.subcarriers() });
    const cfloat* t = values(turns, "turns", { layout.symbols() });
    const channel_model h = model_of(layout, responses, noise);
    const int64_t* numbers = symbols_of(layout, symbols, layout.preamble_symbols());
    const size_t count = size_of(symbols);
    return computed<cfloat>({ count, layout.pilot_columns().size() }, [&](cfloat* out) {
        pilot_errors(layout, z, h, t, numbers, count, out);
    });
}

py::tuple tracking(const burst_layout& layout,
                   const array<cfloat>& grid,
                   const array<cfloat>& responses,
                   const array<float>& noise,
                   const array<float>& tap_snrs,
                   double speed,
                   size_t half_block,
                   int order)
{
    const cfloat* z = values(grid, "grid", { layout.symbols(), layout.subcarriers() });
    const channel_motion motion = { values(tap_snrs, "tap_snrs", { 2, layout.subcarriers() }),
                                    speed,
                                    half_block };
    const channel_model h = model_of(layout, responses, noise);
    if (half_block == 0 || half_block > layout.symbols() || order == 0)
        throw py::value_error("half_block must lie within the burst, and order be positive");
    array<float> variance = allocate<float>({ layout.data_per_burst() });
    float* v = variance.mutable_data();
    const auto data = computed<cfloat>({ layout.data_per_burst() }, [&](cfloat* out) {
        equalize_tracking(layout, z, h, motion, order, out, v);
    });
    return py::make_tuple(data, variance);
}

py::tuple decisions(const burst_layout& layout,
                    const array<cfloat>& rows,
                    const array<int64_t>& symbols,
                    const array<cfloat>& responses,
                    const array<float>& noise,
                    int order)
{
    const size_t count = size_of(symbols);
    const shape cells = { count, layout.subcarriers() };
    const cfloat* z = values(rows, "rows", cells);
    const int64_t* numbers = symbols_of(layout, symbols);
    const channel_model h = model_of(layout, responses, noise);
    array<float> energy = allocate<float>(cells);
    float* e = energy.mutable_data();
    std::vector<row_fit> fits(count);
    const auto sent = computed<cfloat>(cells, [&](cfloat* out) {
        decide(layout, z, numbers, count, h, order, out, e, fits.data());
    });
    const auto table = computed<double>({ count, 3 }, [&](double* out) {
        for (const row_fit& fit : fits)
            for (double value : { fit.phase, fit.tilt, fit.tilt_weight })
                *out++ = value;
    });
    return py::make_tuple(sent, energy, table);
}

array<cdouble> sums(const burst_layout& layout,
                    const array<cfloat>& a,
                    const array<cfloat>& b,
                    const array<cfloat>& turns,
                    const array<int64_t>& symbols,
                    const array<cfloat>& sent,
                    const array<float>& energy)
{
    const size_t count = size_of(symbols);
    const shape cells = { count, layout.subcarriers() };
    const cfloat *x = values(a, "a", cells), *y = values(b, "b", cells);
    const cfloat *t = values(turns, "turns", { count }), *u = values(sent, "sent", cells);
    const float* e = values(energy, "energy", cells);
    const int64_t* numbers = symbols_of(layout, symbols);
    return computed<cdouble>({ column_sum_count, layout.subcarriers() }, [&](cdouble* out) {
        column_sums(layout, x, y, t, numbers, count, u, e, out);
    });
}

} // namespace

void bind_joint(py::module_& module)
{
    const auto layout = py::arg("layout"), order = py::arg("order");
    const auto responses = exact("responses"), noise = exact("noise"), symbols = exact("symbols");
    const auto grid = exact("grid"), turns = exact("turns");
    module.def("equalize_pairs", &steady, layout, grid, responses, noise, turns);
    module.def("pilot_matches", &matches_of_pilots, layout, grid, responses, noise);
    module.def("pilot_errors", &errors_of_pilots, layout, grid, responses, noise, turns, symbols);
    module.def("equalize_tracking",
               &tracking,
               layout,
               exact("grid"),
               responses,
               noise,
               exact("tap_snrs"),
               py::arg("speed"),
               py::arg("half_block"),
               order);
    module.def("decide", &decisions, layout, exact("rows"), symbols, responses, noise, order);
    module.def("column_sums",
               &sums,
               layout,
               exact("a"),
               exact("b"),
               exact("turns"),
               symbols,
               exact("sent"),
               exact("energy"));
}

} // namespace gr::friqir::bindings
