// SPDX-License-Identifier: GPL-3.0-or-later
// The trackers take and give records. They keep the GIL, as a call is short.
#include "records.h"
#include <gnuradio/friqir/tracking/objects.h>

namespace gr::friqir::bindings {
namespace {

// In cells: the error at an SNR of 1 of a detection that states none, a little over any window's,
// and the least that any detection is believed to have. Then the same in degrees.
constexpr double usual_spread = 1.3, least_error = 0.03;
constexpr double usual_angle_spread = 20, least_angle_error = 0.1;

//! Reads one field of records.
class record_field
{
public:
    explicit record_field(const char* name)
        : d_name(py::reinterpret_steal<py::object>(PyUnicode_InternFromString(name)))
    {
    }

    py::object of(py::handle record) const { return py::getattr(record, d_name); }

    double operator()(py::handle record) const
    {
        const double value = py::float_(of(record));
        if (!(std::abs(value) < 1e30))
            throw py::value_error(py::str("its {} is {}").format(d_name, value));
        return value;
    }

    std::optional<double> if_present(py::handle record) const
    {
        return py::hasattr(record, d_name) ? std::optional((*this)(record)) : std::nullopt;
    }

private:
    py::object d_name;
};

struct record_fields {
    record_field id{ "id" }, status{ "status" }, misses{ "misses" }, range{ "range_m" },
        velocity{ "velocity_mps" }, power{ "power_db" }, snr{ "snr_db" }, angle{ "angle_deg" },
        range_error{ "range_error_m" }, velocity_error{ "velocity_error_mps" },
        angle_error{ "angle_error_deg" };
};

std::pair<py::float_, py::float_> in_the_plane(double range, double angle)
{
    const double radians = angle * two_pi / 360;
    return { range * std::sin(radians), range * std::cos(radians) };
}

//! Converts between SI units and the kernel's cells.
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
                     double max_stop,
                     const py::tuple& records,
                     const py::tuple& statuses)
        : d_kernel({ { double(ranges), double(velocities), range_cell, velocity_cell },
                     acceleration * range_cell / (velocity_cell * velocity_cell),
                     max_misses,
                     max_tracks,
                     max_stop * velocity_cell / range_cell }),
          d_range_cell(range_cell),
          d_velocity_cell(velocity_cell),
          d_record(py::type(records[0])),
          d_array_record(py::type(records[1])),
          d_statuses{ statuses[0], statuses[1], statuses[2] }
    {
    }

    py::tuple update(const py::iterable& detections, double elapsed)
    {
        std::vector<measurement> measured;
        for (py::handle detection : detections)
            measured.push_back(measure(detection));
        const size_t untracked =
            d_kernel.update(measured, elapsed * d_velocity_cell / d_range_cell);

        py::list tracks;
        for (const track& one : std::vector(d_kernel.tracks())) // Python may switch threads
            tracks.append(record_of(one));
        return py::make_tuple(tracks, untracked);
    }

private:
    py::object record_of(const track& one) const
    {
        const double range = one.range() * d_range_cell;
        const track_status status = one.is_limb ? track_status::tentative : one.status;
        const auto make = [&](const record_maker& record, const auto&... more) {
            return record(py::int_(one.id),
                          py::float_(range),
                          py::float_(one.velocity() * d_velocity_cell),
                          d_statuses[static_cast<size_t>(status)],
                          py::float_(one.power_db),
                          py::float_(one.range_rate() * d_velocity_cell),
                          py::int_(one.hits),
                          py::int_(one.misses),
                          more...);
        };
        if (!one.bearing)
            return make(d_record);
        const double angle = one.bearing->angle();
        const auto [x, y] = in_the_plane(range, angle);
        return make(d_array_record, py::float_(angle), x, y, py::float_(one.bearing->error()));
    }

    measurement measure(py::handle detection) const
    {
        const auto variance = [&](double error, double spread, double least) {
            if (error <= 0)
                error = spread * std::pow(10, -std::max(d_read.snr(detection), 0.0) / 20);
            return error * error + least * least;
        };
        const auto in_cells = [&](const record_field& error, double cell) {
            return variance(error(detection) / cell, usual_spread, least_error);
        };
        measurement m{ d_read.range(detection) / d_range_cell,
                       d_read.velocity(detection) / d_velocity_cell,
                       d_read.power(detection),
                       in_cells(d_read.range_error, d_range_cell),
                       in_cells(d_read.velocity_error, d_velocity_cell),
                       d_read.angle.if_present(detection),
                       0 };
        if (m.angle)
            m.angle_variance =
                variance(d_read.angle_error(detection), usual_angle_spread, least_angle_error);
        return m;
    }

    tracker d_kernel;
    double d_range_cell, d_velocity_cell;
    record_maker d_record, d_array_record;
    py::object d_statuses[3];
    record_fields d_read;
};

class object_records
{
public:
    using axes = std::pair<double, double>; //!< range, velocity

    object_records(axes cell,
                   axes period,
                   axes ghost_shift,
                   double radius,
                   double max_stop,
                   size_t max_misses,
                   const py::tuple& records,
                   const py::tuple& statuses)
        : d_kernel({ cell.first,
                     cell.second,
                     period.first,
                     period.second,
                     ghost_shift.first,
                     ghost_shift.second,
                     radius,
                     max_stop,
                     max_misses }),
          d_record(py::type(records[0])),
          d_array_record(py::type(records[1])),
          d_statuses{ statuses[0], statuses[1], statuses[2] }
    {
    }

    py::list update(const py::iterable& tracks, double elapsed, double sure_db)
    {
        std::vector<sighting> seen;
        for (py::handle one : tracks)
            seen.push_back(sighting_of(one));
        py::list objects;
        for (const radar_object& one : d_kernel.update(seen, elapsed, sure_db))
            objects.append(record_of(one));
        return objects;
    }

private:
    sighting sighting_of(py::handle one) const
    {
        const py::object status = d_read.status.of(one);
        size_t index = 0;
        while (!d_statuses[index].equal(status))
            if (++index == std::size(d_statuses))
                throw py::value_error(py::str("its status is {!r}").format(status));
        const auto angle = d_read.angle.if_present(one);
        return { static_cast<uint64_t>(std::clamp(d_read.id(one), 0.0, 1e18)),
                 static_cast<track_status>(index),
                 d_read.misses(one) > 0,
                 d_read.range(one),
                 d_read.velocity(one),
                 d_read.power(one),
                 angle,
                 angle ? d_read.angle_error(one) : 0 };
    }

    py::object record_of(const radar_object& one) const
    {
        const auto make = [&](const record_maker& record, const auto&... more) {
            return record(py::int_(*one.id),
                          py::float_(one.lead.range),
                          py::float_(one.lead.velocity),
                          py::float_(one.lead.power_db),
                          py::int_(one.misses),
                          more...);
        };
        if (!one.lead.angle)
            return make(d_record);
        const auto [x, y] = in_the_plane(one.lead.range, *one.lead.angle);
        return make(d_array_record, py::float_(*one.lead.angle), x, y);
    }

    object_tracker d_kernel;
    record_maker d_record, d_array_record;
    py::object d_statuses[3];
    record_fields d_read;
};

} // namespace

void bind_tracking(py::module_& module)
{
    using axes = object_records::axes;
    py::class_<physical_tracker>(module, "Tracker")
        .def(py::init<size_t,
                      size_t,
                      double,
                      double,
                      double,
                      size_t,
                      size_t,
                      double,
                      py::tuple,
                      py::tuple>())
        .def("update", &physical_tracker::update, py::arg("detections"), py::arg("elapsed"));
    py::class_<object_records>(module, "ObjectTracker")
        .def(py::init<axes, axes, axes, double, double, size_t, py::tuple, py::tuple>())
        .def("update",
             &object_records::update,
             py::arg("tracks"),
             py::arg("elapsed"),
             py::arg("sure_db"));
}

} // namespace gr::friqir::bindings
