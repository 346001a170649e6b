// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_arguments.h"
#include "data_symbols.h"
#include "held_capture.h"
#include <gnuradio/friqir/equalizer/steady_symbols.h>

namespace gr::friqir::bindings {
namespace {

//! With the arrays that it fills.
class held_steady_symbols : public held_symbols
{
public:
    using held_symbols::held_symbols;

    static std::unique_ptr<held_steady_symbols> make(const burst_layout& layout,
                                                     const held_capture& held,
                                                     const array<cfloat>& responses,
                                                     const array<float>& noise,
                                                     const phase_track& track,
                                                     double variance,
                                                     bool steady)
    {
        const capture& burst = held.fitting(layout, layout.symbols());
        const channel_model h = model_of(layout, responses, noise);
        const size_t data_rows = layout.symbols() - layout.preamble_symbols();
        if (track.size() > data_rows)
            throw py::value_error("track must be no longer than the data");
        auto rows = allocate<cfloat>({ track.size(), layout.subcarriers() });
        auto pilots = allocate<cfloat>({ data_rows, layout.pilot_columns().size() });
        auto matches = allocate<cdouble>({ data_rows });
        auto turns = allocate<cfloat>({ data_rows });
        const steady_symbols::room room = {
            rows.mutable_data(), pilots.mutable_data(), matches.mutable_data(), turns.mutable_data()
        };
        auto made = std::make_unique<held_steady_symbols>(
            steady_symbols::make(layout, burst, h, { track, variance, steady }, room),
            py::make_tuple(owner_of(layout), owner_of(held), owner_of(track), rows));
        made->d_seen = py::make_tuple(pilots, matches, turns);
        return made;
    }

    py::tuple seen()
    {
        without_gil([&] {
            use([](data_symbols& symbols) { static_cast<steady_symbols&>(symbols).see_all(); });
        });
        return d_seen;
    }

private:
    py::tuple d_seen;
};

array<cfloat> errors_of_pilots(const burst_layout& layout,
                               const array<cfloat>& pilots,
                               const array<cfloat>& responses,
                               const array<float>& noise,
                               const array<cfloat>& turns,
                               const array<int64_t>& symbols)
{
    const size_t data_rows = layout.symbols() - layout.preamble_symbols();
    const cfloat* z = values(pilots, "pilots", { data_rows, layout.pilot_columns().size() });
    const cfloat* t = values(turns, "turns", { data_rows });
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
    const auto pilots = exact("pilots"), turns = exact("turns");
    py::class_<held_steady_symbols, held_symbols>(module, "SteadySymbols")
        .def(py::init(&held_steady_symbols::make),
             layout,
             py::arg("capture"),
             responses,
             noise,
             py::arg("track"),
             py::arg("variance"),
             py::arg("steady"))
        .def("seen", [](held_steady_symbols& held) { return held.seen(); });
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
