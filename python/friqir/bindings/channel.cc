// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/sim/echo.h>
#include <gnuradio/friqir/sim/stream_filters.h>

namespace gr::friqir::bindings {
namespace {

template <typename Filter, typename... Settings>
array<cfloat> process(guarded<Filter>& filter, const array<cfloat>& samples, Settings... settings)
{
    const size_t count = size_of(samples);
    const cfloat* in = values(samples, "samples", { count });
    return computed<cfloat>({ count }, [&](cfloat* out) {
        const std::lock_guard lock(filter.turn);
        filter.process(in, count, settings..., out);
    });
}

void set_frequency(guarded<multipath_filter>& filter, double frequency)
{
    without_gil([&] {
        const std::lock_guard lock(filter.turn);
        filter.set_frequency(frequency);
    });
}

void add_one_echo(const ofdm& modem,
                  const array<cfloat>& grid,
                  double delay,
                  double doppler,
                  cdouble gain,
                  bool ici,
                  array<cfloat>& samples)
{
    const size_t symbols = extent(grid, 0), room = size_of(samples);
    const cfloat* in = values(grid, "grid", { symbols, modem.subcarriers() });
    values(samples, "samples", { room });
    if (!(delay >= 0 && std::ceil(delay) + symbols * modem.symbol_len() <= room))
        throw py::value_error("the delayed burst does not fit in samples");
    cfloat* out = samples.mutable_data();
    without_gil([&] { add_echo(modem, in, symbols, { delay, doppler, gain }, ici, out); });
}

} // namespace

void bind_channel(py::module_& module)
{
    py::class_<guarded<imbalance_filter>>(module, "ImbalanceFilter")
        .def(py::init([](const array<float>& i_taps, const array<float>& q_taps) {
                 return new guarded<imbalance_filter>(to_vector(i_taps), to_vector(q_taps));
             }),
             exact("i_taps"),
             exact("q_taps"))
        .def("process",
             &process<imbalance_filter, cfloat, cfloat>,
             exact("samples"),
             py::arg("alpha"),
             py::arg("beta"));

    py::class_<guarded<multipath_filter>>(module, "MultipathFilter")
        .def(py::init([](const array<cfloat>& taps) {
                 return new guarded<multipath_filter>(to_vector(taps));
             }),
             exact("taps"))
        .def("set_frequency", &set_frequency, py::arg("frequency"))
        .def("process", &process<multipath_filter>, exact("samples"));

    module.def("add_echo",
               &add_one_echo,
               py::arg("modem"),
               exact("grid"),
               py::arg("delay"),
               py::arg("doppler"),
               py::arg("gain"),
               py::arg("ici"),
               exact("samples"));
}

} // namespace gr::friqir::bindings
