// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_arguments.h"
#include "held_capture.h"
#include <gnuradio/friqir/sync/clock_fit.h>

namespace gr::friqir::bindings {
namespace {

array<cfloat> rows_of(const held_capture& held, const array<int64_t>& symbols, bool conjugate)
{
    const symbol_list chosen = symbols_within(symbols, 0, held.burst.symbols);
    return computed<cfloat>({ chosen.size(), held.burst.modem.subcarriers() },
                            [&](cfloat* out) { demodulate(held.burst, chosen, conjugate, out); });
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
        .def("rows", &rows_of, exact("symbols"), py::arg("conjugate"));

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
