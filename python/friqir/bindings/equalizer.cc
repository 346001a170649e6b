// SPDX-License-Identifier: GPL-3.0-or-later
#include "held_capture.h"
#include "held_symbols.h"
#include <gnuradio/friqir/equalizer/equalizer.h>
#include <gnuradio/friqir/equalizer/joint_fit.h>
#include <gnuradio/friqir/equalizer/sampled_rows.h>
#include <gnuradio/friqir/equalizer/steady_symbols.h>

namespace gr::friqir::bindings {
namespace {

const cfloat* cells_in(const burst_layout& layout, const array<cfloat>& grid)
{
    return values(grid, "grid", { layout.symbols(), layout.subcarriers() });
}

channel_model model_of(const burst_layout& layout, array<cfloat> responses, array<float> noise)
{
    const size_t width = layout.subcarriers();
    const cfloat* direct = values(responses, "responses", { 2, width });
    return { direct, direct + width, values(noise, "noise", { width }) };
}

array<float> phases(const burst_layout& layout, array<cfloat> grid, array<cfloat> channels)
{
    const cfloat* z = cells_in(layout, grid);
    const cfloat* h = values(channels, "channels", { 2, layout.subcarriers() });
    return computed<float>({ layout.data_symbols() },
                           [&](float* out) { pilot_phases(layout, z, h, out); });
}

py::tuple lmmse(const burst_layout& layout, array<cfloat> grid, array<cfloat> channels, float noise)
{
    const cfloat* z = cells_in(layout, grid);
    const cfloat* h = values(channels, "channels", { 2, layout.subcarriers() });
    return estimates_and_variance(
        layout.data_per_burst(), [&](cfloat* x, float* v) { equalize(layout, z, h, noise, x, v); });
}

py::tuple lmmse_tracking(const burst_layout& layout,
                         array<cfloat> grid,
                         array<cfloat> responses,
                         array<float> noise,
                         array<float> tap_snrs,
                         double speed,
                         size_t half_block,
                         int order)
{
    const cfloat* z = cells_in(layout, grid);
    const float* snrs = values(tap_snrs, "tap_snrs", { 2, layout.subcarriers() });
    const channel_model h = model_of(layout, responses, noise);
    if (half_block == 0 || half_block > layout.symbols() || order == 0)
        throw py::value_error("half_block must lie within the burst, and order be positive");
    return estimates_and_variance(layout.data_per_burst(), [&](cfloat* x, float* v) {
        equalize_tracking(layout, z, h, { snrs, speed, half_block }, order, x, v);
    });
}

//! With the arrays that it fills.
struct held_steady_symbols : held_symbols {
    using held_symbols::held_symbols;
    py::tuple seen;
};

held_steady_symbols* make_steady_symbols(const burst_layout& layout,
                                         const held_capture& held,
                                         array<cfloat> responses,
                                         array<float> noise,
                                         const phase_track& track,
                                         double variance,
                                         bool steady)
{
    const capture& burst = held.fitting(layout, layout.symbols());
    const channel_model h = model_of(layout, responses, noise);
    if (track.size() > layout.data_symbols())
        throw py::value_error("track must be no longer than the data");
    auto rows = allocate<cfloat>({ track.size(), layout.subcarriers() });
    auto pilots = allocate<cfloat>({ layout.data_symbols(), layout.pilot_columns().size() });
    auto matches = allocate<cdouble>({ layout.data_symbols() });
    auto rotations = allocate<cfloat>({ layout.data_symbols() });
    const steady_symbols::buffers memory = {
        rows.mutable_data(), pilots.mutable_data(), matches.mutable_data(), rotations.mutable_data()
    };
    const py::tuple seen = py::make_tuple(pilots, matches, rotations);
    auto* made = new held_steady_symbols(
        steady_symbols::make(layout, burst, h, { track, variance, steady }, memory),
        py::make_tuple(owner_of(layout), owner_of(held), owner_of(track), rows));
    made->seen = seen;
    return made;
}

array<cfloat> errors_of_pilots(const burst_layout& layout,
                               array<cfloat> pilots,
                               array<cfloat> responses,
                               array<float> noise,
                               array<cfloat> rotations,
                               const symbol_numbers& symbols)
{
    const size_t count = layout.pilot_columns().size();
    const cfloat* z = values(pilots, "pilots", { layout.data_symbols(), count });
    const cfloat* r = values(rotations, "rotations", { layout.data_symbols() });
    const channel_model h = model_of(layout, responses, noise);
    const symbol_list chosen = symbols_within(symbols, layout.preamble_symbols(), layout.symbols());
    return computed<cfloat>({ chosen.size(), count },
                            [&](cfloat* out) { pilot_errors(layout, z, h, r, chosen, out); });
}

//! With the Python objects whose memory they read.
struct held_rows {
    held_rows(const burst_layout& layout, symbol_numbers symbols, array<cfloat> a, array<cfloat> b)
        : owners(py::make_tuple(owner_of(layout), a, b)),
          cells{ symbols.size(), layout.subcarriers() },
          rows{ layout,
                symbols_within(symbols, 0, layout.symbols()),
                values(a, "a", cells),
                values(b, "b", cells) }
    {
    }

    cdouble product_at(const cdoubles& image, uint32_t lag) const
    {
        return lag_product(rows, check_size(image, "image", cells[1]), lag);
    }

    column_statistics sums(array<cfloat> sent, array<cfloat> rotations) const
    {
        const cfloat* u = values(sent, "sent", cells);
        const cfloat* r = values(rotations, "rotations", { cells[0] });
        return without_gil([&] { return column_sums(rows, u, r); });
    }

    auto decide(const cdoubles& image, array<cfloat> responses, array<float> noise, int order) const
    {
        const channel_model h = model_of(rows.layout, responses, noise);
        check_size(image, "image", cells[1]);
        std::vector<row_fit> fits(cells[0]);
        auto sums = without_gil([&] { return decided_sums(rows, image, h, order, fits.data()); });
        array<double> slopes = allocate<double>({ 2, fits.size() });
        double* out = slopes.mutable_data();
        for (size_t r = 0; r < fits.size(); r++)
            out[r] = fits[r].phase_slope, out[fits.size() + r] = fits[r].weight;
        return py::make_tuple(std::move(sums), slopes);
    }

    py::object owners;
    shape cells;
    sampled_rows rows;
};

size_t sane_size(size_t size)
{
    if (size == 0 || size > 1 << 24)
        throw py::value_error("a size must be positive, and 2^24 at most");
    return size;
}

template <typename T>
auto of_each_column(T column_statistics::column::* field)
{
    return [field](const column_statistics& sums) {
        std::vector<T> all(sums.size());
        for (size_t c = 0; c < sums.size(); c++)
            all[c] = sums[c].*field;
        return all;
    };
}

//! These calls take microseconds, so most keep the GIL.
void bind_joint_estimators(py::module_& module)
{
    using sums = column_statistics;
    module.def("tap_reach", &tap_reach);
    module.def("tap_spread", &tap_spread);

    py::class_<sums>(module, "ColumnSums")
        .def_property_readonly("vu", of_each_column(&sums::column::vu))
        .def_property_readonly("per_uu", of_each_column(&sums::column::per_uu))
        .def_property_readonly("innovation", of_each_column(&sums::column::innovation))
        .def_property_readonly("shows_noise", &sums::shows_noise)
        .def("__add__",
             [](const sums& a, const sums& b) { return a + check_size(b, "sums", a.size()); })
        .def("noise",
             [](const sums& self, const cdoubles& image) {
                 return self.noise(check_size(image, "image", self.size()));
             })
        .def("responses", [](const sums& self, const cdoubles& image) {
            cdoubles first(check_size(image, "image", self.size()).size()), second(self.size());
            for (size_t c = 0; c < self.size(); c++)
                std::tie(first[c], second[c]) = self[c].responses(image[c]);
            return py::make_tuple(first, second);
        });

    py::class_<image_fit>(module, "ImageFit")
        .def(py::init([](size_t width, double cfo) { return image_fit(sane_size(width), cfo); }))
        .def_property_readonly("taps", [](const image_fit& self) { return self.taps(); })
        .def_property_readonly("response", [](const image_fit& self) { return self.response(); })
        .def("refine", [](image_fit& self, const sums& seen) {
            self.refine(check_size(seen, "sums", self.response().size()));
        });

    py::class_<channel_fit>(module, "ChannelFit")
        .def(py::init([](const doubles& taper, bool v_tells) {
            sane_size(taper.size());
            return channel_fit(taper, v_tells);
        }))
        .def("responses",
             [](const channel_fit& self, const sums& seen, cdoubles image, doubles noise) {
                 array<cfloat> result = allocate<cfloat>({ 2, self.size() });
                 self.responses(check_size(seen, "sums", self.size()),
                                check_size(image, "image", self.size()),
                                check_size(noise, "noise", self.size()),
                                result.mutable_data());
                 return result;
             })
        .def("smoothed", [](const channel_fit& self, cdoubles response, doubles variance) {
            return self.smoothed(check_size(response, "response", self.size()),
                                 check_size(variance, "variance", self.size()));
        });

    py::class_<phase_track>(module, "PhaseTrack")
        .def(py::init([](size_t symbols) { return phase_track(sane_size(symbols)); }))
        .def("strongest_rate",
             [](const phase_track& self, const cdoubles& matches) {
                 return self.strongest_rate(check_size(matches, "matches", self.size()));
             })
        .def("follow", [](const phase_track& self, cdoubles matches, double variance, bool steady) {
            check_size(matches, "matches", self.size());
            return computed<cfloat>({ self.size() }, [&](cfloat* out) {
                self.follow(std::move(matches), variance, steady, out);
            });
        });
}

} // namespace

void bind_equalizer(py::module_& module)
{
    bind_joint_estimators(module);
    module.def("average_copies", [](array<cfloat> rows, size_t first, size_t step) {
        const size_t height = extent(rows, 0), width = extent(rows, 1);
        const cfloat* in = values(rows, "rows", { height, width });
        if (first >= height || step == 0)
            throw py::value_error("there are no rows to average");
        const size_t count = (height - first - 1) / step + 1;
        double spread = 0;
        const auto mean = computed<cfloat>({ width }, [&](cfloat* out) {
            spread = average_copies(in + first * width, count, step * width, width, out);
        });
        return py::make_tuple(mean, spread);
    });
    module.def("derotate", [](array<cfloat> grid, array<float> phases) {
        const size_t symbols = extent(grid, 0), width = extent(grid, 1);
        const cfloat* z = values(grid, "grid", { symbols, width });
        const float* angles = values(phases, "phases", { symbols });
        return computed<cfloat>({ symbols, width },
                                [&](cfloat* out) { derotate(z, angles, symbols, width, out); });
    });
    module.def("pilot_phases", &phases);
    module.def("equalize", &lmmse);
    module.def("equalize_tracking", &lmmse_tracking);
    module.def("pilot_errors", &errors_of_pilots);

    const py::arg image("image"), responses("responses"), noise("noise");
    py::class_<held_rows>(module, "SampledRows")
        .def(py::init<const burst_layout&, symbol_numbers, array<cfloat>, array<cfloat>>())
        .def("lag_product", &held_rows::product_at, image, py::arg("lag"))
        .def("sums", &held_rows::sums, py::arg("sent"), py::arg("rotations"))
        .def("decide", &held_rows::decide, image, responses, noise, py::arg("order"));

    py::class_<held_steady_symbols, held_symbols>(module, "SteadySymbols")
        .def(py::init(&make_steady_symbols))
        .def("seen", [](held_steady_symbols& held) {
            const auto see_all = [](auto& all) { static_cast<steady_symbols&>(all).see_all(); };
            without_gil([&] { held.use(see_all); });
            return held.seen;
        });
}

} // namespace gr::friqir::bindings
