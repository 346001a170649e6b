// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/sim/echo.h>
#include <gnuradio/friqir/sim/stream_filters.h>

namespace gr::friqir::bindings {
namespace {

template <typename Filter, typename... Settings>
array<cfloat> process(guarded<Filter>& filter, array<cfloat> samples, Settings... settings)
{
    const size_t count = size_of(samples);
    const cfloat* in = row(samples, "samples");
    array<cfloat> result = allocate<cfloat>({ count });
    filter.locked(
        [&, out = result.mutable_data()] { filter.process(in, count, settings..., out); });
    return result;
}

void add_one_echo(const ofdm& modem,
                  array<cfloat> grid,
                  double delay,
                  double doppler,
                  cdouble gain,
                  bool ici,
                  array<cfloat> samples)
{
    const size_t symbols = extent(grid, 0);
    const cfloat* in = values(grid, "grid", { symbols, modem.subcarriers() });
    row(samples, "samples");
    if (!(delay >= 0 && std::ceil(delay) + symbols * modem.symbol_len() <= size_of(samples)))
        throw py::value_error("the delayed burst does not fit in samples");
    cfloat* out = samples.mutable_data();
    without_gil([&] { add_echo(modem, in, symbols, { delay, doppler, gain }, ici, out); });
}

} // namespace

void bind_sim(py::module_& module)
{
    py::class_<guarded<imbalance_filter>>(module, "ImbalanceFilter")
        .def(py::init<std::vector<float>, std::vector<float>>())
        .def("process", &process<imbalance_filter, cfloat, cfloat>);

    py::class_<guarded<multipath_filter>>(module, "MultipathFilter")
        .def(py::init<std::vector<cfloat>>())
        .def("process", &process<multipath_filter>)
        .def("set_frequency", [](guarded<multipath_filter>& filter, double frequency) {
            filter.locked([&] { filter.set_frequency(frequency); });
        });

    module.def("add_echo", &add_one_echo);
}

} // namespace gr::friqir::bindings
