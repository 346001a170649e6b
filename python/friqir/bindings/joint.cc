// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_arguments.h"
#include "data_symbols.h"

namespace gr::friqir::bindings {
namespace {

std::unique_ptr<held_symbols> steady(const burst_layout& layout,
                                     const array<cfloat>& grid,
                                     const array<cfloat>& responses,
                                     const array<float>& noise,
                                     const array<cfloat>& turns)
{
    const cfloat* z = values(grid, "grid", { layout.symbols(), layout.subcarriers() });
    const cfloat* t = values(turns, "turns", { layout.symbols() });
    const channel_model h = model_of(layout, responses, noise);
    return std::make_unique<held_symbols>(equalize_pairs(layout, z, h, t),
                                          py::make_tuple(owner_of(layout), grid, turns));
}

const cfloat* pilots_in(const burst_layout& layout, const array<cfloat>& pilots)
{
    return values(pilots, "pilots", { layout.symbols(), layout.pilot_columns().size() });
}

array<cdouble> matches_of_pilots(const burst_layout& layout,
                                 const array<cfloat>& pilots,
                                 const array<cfloat>& responses,
                                 const array<float>& noise)
{
    const cfloat* z = pilots_in(layout, pilots);
    const channel_model h = model_of(layout, responses, noise);
    return computed<cdouble>({ layout.symbols() - layout.preamble_symbols() },
                             [&](cdouble* out) { pilot_matches(layout, z, h, out); });
}

array<cfloat> errors_of_pilots(const burst_layout& layout,
                               const array<cfloat>& pilots,
                               const array<cfloat>& responses,
                               const array<float>& noise,
                               const array<cfloat>& turns,
                               const array<int64_t>& symbols)
{
    const cfloat *z = pilots_in(layout, pilots), *t = values(turns, "turns", { layout.symbols() });
    const channel_model h = model_of(layout, responses, noise);
    const symbol_list chosen = symbols_within(symbols, layout.preamble_symbols(), layout.symbols());
    return computed<cfloat>({ chosen.size(), layout.pilot_columns().size() },
                            [&](cfloat* out) { pilot_errors(layout, z, h, t, chosen, out); });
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

} // namespace

void bind_joint(py::module_& module)
{
    const auto layout = py::arg("layout"), order = py::arg("order");
    const auto responses = exact("responses"), noise = exact("noise"), symbols = exact("symbols");
    const auto grid = exact("grid"), pilots = exact("pilots"), turns = exact("turns");
    module.def("equalize_pairs", &steady, layout, grid, responses, noise, turns);
    module.def("pilot_matches", &matches_of_pilots, layout, pilots, responses, noise);
    module.def("pilot_errors", &errors_of_pilots, layout, pilots, responses, noise, turns, symbols);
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
}

} // namespace gr::friqir::bindings
