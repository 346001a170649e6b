// SPDX-License-Identifier: GPL-3.0-or-later
#include "records.h"
#include <gnuradio/friqir/tracking/tracker.h>

namespace gr::friqir::bindings {
namespace {

// In cells: the error at an SNR of 1 of a detection that states none, a little over any window's,
// and the least that any detection is believed to have.
constexpr double usual_spread = 1.3, least_error = 0.03;

//! Converts between SI units and the kernel's cells. It keeps the GIL, as a call is short.
class physical_tracker
{
public:
    physical_tracker(size_t ranges,
                     size_t velocities,
                     double range_cell,
                     double velocity_cell,
                     double acceleration,
                     size_t max_misses,
                     size_t max_tracks,
                     const py::type& record,
                     const py::tuple& statuses)
        : d_kernel({ { double(ranges), double(velocities) },
                     acceleration * range_cell / (velocity_cell * velocity_cell),
                     max_misses,
                     max_tracks }),
          d_range_cell(range_cell),
          d_velocity_cell(velocity_cell),
          d_record(record),
          d_statuses{ statuses[0], statuses[1], statuses[2] }
    {
    }

    py::list update(const py::iterable& detections, double elapsed)
    {
        std::vector<measurement> measured;
        for (py::handle detection : detections)
            measured.push_back(measure(detection));
        d_kernel.update(measured, elapsed * d_velocity_cell / d_range_cell);

        py::list tracks;
        for (const track& one : std::vector(d_kernel.tracks())) // Python may switch threads
            tracks.append(d_record(py::int_(one.id),
                                   py::float_(one.range() * d_range_cell),
                                   py::float_(one.velocity() * d_velocity_cell),
                                   d_statuses[static_cast<size_t>(one.status)],
                                   py::float_(one.power_db),
                                   py::float_(one.range_rate() * d_velocity_cell),
                                   py::int_(one.hits),
                                   py::int_(one.misses)));
        return tracks;
    }

private:
    static py::object interned(const char* name)
    {
        return py::reinterpret_steal<py::object>(PyUnicode_InternFromString(name));
    }

    static double field(py::handle detection, const py::object& name)
    {
        const double value = py::float_(py::getattr(detection, name));
        if (!(std::abs(value) < 1e30))
            throw py::value_error(py::str("its {} is {}").format(name, value));
        return value;
    }

    measurement measure(py::handle detection) const
    {
        const auto variance = [&](const py::object& name, double cell) {
            double error = field(detection, name) / cell;
            if (error <= 0)
                error = usual_spread * std::pow(10, -std::max(field(detection, d_snr), 0.0) / 20);
            return error * error + least_error * least_error;
        };
        return { field(detection, d_range) / d_range_cell,
                 field(detection, d_velocity) / d_velocity_cell,
                 field(detection, d_power),
                 variance(d_range_error, d_range_cell),
                 variance(d_velocity_error, d_velocity_cell) };
    }

    tracker d_kernel;
    double d_range_cell, d_velocity_cell;
    record_maker d_record;
    py::object d_statuses[3];
    py::object d_range = interned("range_m"), d_velocity = interned("velocity_mps"),
               d_power = interned("power_db"), d_snr = interned("snr_db"),
               d_range_error = interned("range_error_m"),
               d_velocity_error = interned("velocity_error_mps");
};

} // namespace

void bind_tracking(py::module_& module)
{
    py::class_<physical_tracker>(module, "Tracker")
        .def(
            py::init<size_t, size_t, double, double, double, size_t, size_t, py::type, py::tuple>())
        .def("update", &physical_tracker::update, py::arg("detections"), py::arg("elapsed"));
}

} // namespace gr::friqir::bindings
