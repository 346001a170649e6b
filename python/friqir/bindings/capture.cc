// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_arguments.h"
#include <gnuradio/friqir/clock_fit.h>

#include <numeric>

namespace gr::friqir::bindings {
namespace {

//! With the Python objects whose memory it reads. Python could change the windows, so it has its
//! own.
struct held_capture {
    held_capture(const ofdm& modem,
                 const array<cfloat>& samples,
                 const array<int64_t>& starts,
                 const array<double>& bodies,
                 cfloat dc,
                 double frequency,
                 const array<cfloat>& image)
        : owners(py::make_tuple(owner_of(modem), samples, bodies)),
          windows(row_of(starts, "windows", size_of(starts))),
          burst{ modem,
                 values(samples, "samples", { size_of(samples) }),
                 size_of(samples),
                 windows.data(),
                 values(bodies, "bodies", { windows.size() }),
                 windows.size(),
                 dc,
                 frequency,
                 to_vector(image) }
    {
        for (int64_t window : windows)
            if (window < 0 || static_cast<size_t>(window) + modem.subcarriers() > burst.length)
                throw py::value_error("a window lies outside the samples");
        if (size_of(image) % 2 == 0 && size_of(image) > 0)
            throw py::value_error("image must have a middle tap, or none");
    }

    //! If it has that layout's width, and from `least` up to all of its symbols.
    const capture& fitting(const burst_layout& layout, size_t least) const
    {
        if (layout.subcarriers() != burst.modem.subcarriers() || burst.symbols < least ||
            burst.symbols > layout.symbols())
            throw py::value_error("the capture must be of that layout");
        return burst;
    }

    py::object owners;
    std::vector<int64_t> windows;
    capture burst;
};

array<cfloat> rows_of(const held_capture& held, const array<int64_t>& symbols, bool conjugate)
{
    const symbol_list chosen = symbols_within(symbols, 0, held.burst.symbols);
    return computed<cfloat>({ chosen.size(), held.burst.modem.subcarriers() },
                            [&](cfloat* out) { demodulate(held.burst, chosen, conjugate, out); });
}

py::tuple grid_and_pilots(const held_capture& held, const burst_layout& layout)
{
    const capture& burst = held.fitting(layout, layout.symbols());
    symbol_list all(burst.symbols);
    std::iota(all.begin(), all.end(), 0);
    array<cfloat> pilots = allocate<cfloat>({ all.size(), layout.pilot_columns().size() });
    cfloat* picked = pilots.mutable_data();
    const auto grid = computed<cfloat>({ all.size(), layout.subcarriers() }, [&](cfloat* out) {
        demodulate_pilots(burst, all, layout, out, picked);
    });
    return py::make_tuple(grid, pilots);
}

class held_clock_fit
{
public:
    held_clock_fit(const burst_layout& layout, const held_capture& held)
        : d_owner(owner_of(layout)),
          d_layout(layout),
          d_fit(layout, held.fitting(layout, layout.preamble_symbols()))
    {
    }

    double likeliest(const held_capture& held,
                     const array<int64_t>& symbols,
                     double so_far,
                     const array<double>& reaches) const
    {
        const symbol_list chosen = data_symbols_of(held, symbols);
        const std::vector<double> tried = to_vector(reaches);
        const auto is_sane = [](double reach) { return reach >= 0 && reach < 1e5; };
        if (tried.empty() || !std::all_of(tried.begin(), tried.end(), is_sane))
            throw py::value_error("there must be a reach, and each be from 0 to 1e5");
        return without_gil([&] { return d_fit.likeliest(held.burst, chosen, so_far, tried); });
    }

    double share_lined_up(const held_capture& held, const array<int64_t>& symbols) const
    {
        return d_fit.share_lined_up(held.burst, data_symbols_of(held, symbols));
    }

private:
    symbol_list data_symbols_of(const held_capture& held, const array<int64_t>& symbols) const
    {
        if (size_of(symbols) == 0)
            throw py::value_error("there must be a symbol");
        return symbols_within(
            symbols, d_layout.preamble_symbols(), held.fitting(d_layout, 0).symbols);
    }

    py::object d_owner;
    const burst_layout& d_layout;
    clock_fit d_fit;
};

} // namespace

void bind_capture(py::module_& module)
{
    using samples = const array<cfloat>&;
    py::class_<held_capture>(module, "Capture")
        .def(py::init<const ofdm&,
                      samples,
                      const array<int64_t>&,
                      const array<double>&,
                      cfloat,
                      double,
                      samples>(),
             py::arg("modem"),
             exact("samples"),
             exact("windows"),
             exact("bodies"),
             py::arg("dc"),
             py::arg("frequency"),
             exact("image"))
        .def("rows", &rows_of, exact("symbols"), py::arg("conjugate"))
        .def("grid_and_pilots", &grid_and_pilots, py::arg("layout"));

    const auto burst = py::arg("capture"), symbols = exact("symbols");
    py::class_<held_clock_fit>(module, "ClockFit")
        .def(py::init<const burst_layout&, const held_capture&>(), py::arg("layout"), burst)
        .def("likeliest",
             &held_clock_fit::likeliest,
             burst,
             symbols,
             py::arg("so_far"),
             exact("reaches"))
        .def("share_lined_up", &held_clock_fit::share_lined_up, burst, symbols);
}

} // namespace gr::friqir::bindings
