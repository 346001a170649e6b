// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/sim/delay_filter.h>
#include <gnuradio/friqir/sim/echo.h>
#include <gnuradio/friqir/sim/impairments.h>
#include <gnuradio/friqir/sim/paper_imbalance.h>
#include <gnuradio/friqir/sim/phase_noise.h>
#include <gnuradio/friqir/sim/scene_file.h>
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
                  array<cdouble> gains,
                  array<double> dopplers,
                  array<double> steerings,
                  bool ici,
                  array<cfloat> samples)
{
    const size_t symbols = extent(grid, 0), receivers = extent(samples, 0),
                 length = extent(samples, 1);
    const cfloat* in = values(grid, "grid", { symbols, modem.subcarriers() });
    const echo path{ delay,
                     values(gains, "gains", { symbols }),
                     values(dopplers, "dopplers", { symbols }),
                     values(steerings, "steerings", { symbols }) };
    values(samples, "samples", { std::max<size_t>(receivers, 1), length });
    if (!(delay >= 0 && std::ceil(delay) + symbols * modem.symbol_len() <= length))
        throw py::value_error("the delayed burst does not fit in samples");
    cfloat* out = samples.mutable_data();
    without_gil([&] { add_echo(modem, in, symbols, path, ici, out, receivers, length); });
}

scene_object make_scene_object(const std::string& kind, py::dict named, array<double> waypoints)
{
    object_description description{ kind, {}, {} };
    for (const auto& [name, value] : named)
        description.values[py::str(name)] = py::float_(py::reinterpret_borrow<py::object>(value));
    const size_t count = extent(waypoints, 0);
    const double* point = values(waypoints, "waypoints", { count, 3 });
    for (size_t i = 0; i < count; i++, point += 3)
        description.waypoints.push_back({ point[0], { point[1], point[2] } });
    return scene_object(description);
}

py::tuple centre_of(const scene_object& object, double time)
{
    const trajectory::state now = object.centre(time);
    return py::make_tuple(now.position, now.velocity);
}

py::tuple
reflections_of(const scene_object& object, array<double> times, double wavelength, cdouble sender)
{
    const double* time = row(times, "times");
    const shape sizes{ object.parts(), size_of(times) };
    array<double> ranges = allocate<double>(sizes), sines = allocate<double>(sizes);
    array<cdouble> gains = allocate<cdouble>(sizes);
    double *range = ranges.mutable_data(), *sine = sines.mutable_data();
    cdouble* gain = gains.mutable_data();
    without_gil([&] {
        for (size_t part = 0; part < sizes[0]; part++)
            for (size_t i = 0; i < sizes[1]; i++) {
                const reflection one = object.reflect(part, time[i], wavelength, sender);
                *range++ = one.range, *sine++ = one.sine, *gain++ = one.gain;
            }
    });
    return py::make_tuple(ranges, sines, gains);
}

py::list read_scene_file(py::bytes path)
{
    py::list objects;
    for (const object_description& object : read_scene(path)) {
        py::dict named;
        for (const auto& [name, value] : object.values)
            named[py::str(name)] = value;
        py::list waypoints;
        for (const auto& [time, position] : object.waypoints)
            waypoints.append(py::make_tuple(time, position.real(), position.imag()));
        objects.append(py::make_tuple(object.kind, named, waypoints));
    }
    return objects;
}

void add_phase_noise(double rms_deg,
                     double flicker_corner,
                     double loop_bandwidth,
                     double rate,
                     uint64_t key,
                     int64_t start,
                     array<cfloat> samples)
{
    if (!(loop_bandwidth / rate >= 1e-6 && 0 <= start && start < INT64_MAX / 2))
        throw py::value_error("the loop is too narrow for the rate, or the start is out of range");
    const size_t count = extent(samples, 1);
    values(samples, "samples", { extent(samples, 0), count });
    std::vector<cfloat*> channels;
    for (size_t i = 0; i < extent(samples, 0); i++)
        channels.push_back(samples.mutable_data() + i * count);
    without_gil([&] {
        const phase_noise noise(rms_deg, flicker_corner, loop_bandwidth, rate, key);
        for (size_t done = 0, part; done < count; done += part) {
            part = std::min<size_t>(count - done, 1 << 16); // which bounds its memory
            noise.apply(start + done, channels.data(), channels.size(), part);
            for (cfloat*& channel : channels)
                channel += part;
        }
    });
}

void compress_samples(double saturation_db, array<cfloat> samples)
{
    row(samples, "samples");
    without_gil([=, out = samples.mutable_data(), count = size_of(samples)] {
        compress(saturation_db, out, count);
    });
}

void quantize_samples(int bits, array<cfloat> samples)
{
    if (bits < 0 || bits > 20)
        throw py::value_error("bits must be from 0 to 20");
    row(samples, "samples");
    without_gil([=, out = samples.mutable_data(), count = size_of(samples)] {
        quantize(bits, out, count);
    });
}

array<cfloat> resampled(array<cfloat> samples, double first, double ratio, size_t count)
{
    if (!(std::abs(first) <= 1e15 && std::abs(ratio - 1) < 2e-3 &&
          count <= 2 * size_of(samples) + (1 << 24)))
        throw py::value_error("the first position, the ratio or the count is out of range");
    const cfloat* in = row(samples, "samples");
    return computed<cfloat>({ count }, [&, size = size_of(samples)](cfloat* out) {
        resample(in, size, first, ratio, out, count);
    });
}

py::tuple papers_imbalances()
{
    using namespace paper_imbalance;
    const std::vector<double> i_taps(rx_i_taps.begin(), rx_i_taps.end());
    const std::vector<double> q_taps(rx_q_taps.begin(), rx_q_taps.end());
    return py::make_tuple(py::make_tuple(tx_alpha, tx_beta),
                          py::make_tuple(rx_alpha, rx_beta, i_taps, q_taps, rx_delay));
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

    py::class_<scene_object>(module, "SceneObject")
        .def(py::init(&make_scene_object))
        .def("centre", &centre_of)
        .def("reflections", &reflections_of);

    module.def("add_phase_noise", &add_phase_noise);
    module.def("compress", &compress_samples);
    module.def("quantize", &quantize_samples);
    module.def("receiver_noise_db", &receiver_noise_db);
    module.def("gain_mismatch_db", &gain_mismatch_db);
    module.attr("DC_REMOVAL_DB") = dc_removal_db;
    module.def("resample", &resampled);
    module.def("paper_imbalances", &papers_imbalances);
    module.def("add_echo", &add_one_echo);
    module.def("read_scene", &read_scene_file);
}

} // namespace gr::friqir::bindings
