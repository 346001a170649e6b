// SPDX-License-Identifier: GPL-3.0-or-later
#include "held_symbols.h"
#include <gnuradio/friqir/equalizer/equalizer.h>
#include <gnuradio/friqir/equalizer/joint_fit.h>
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
                         const holding<capture>& burst,
                         array<cfloat> responses,
                         array<float> noise,
                         array<float> tap_snrs,
                         double speed,
                         size_t half_block,
                         int order)
{
    burst.check_fits(layout, layout.symbols());
    const float* snrs = values(tap_snrs, "tap_snrs", { 2, layout.subcarriers() });
    const channel_model h = model_of(layout, responses, noise);
    if (half_block == 0 || half_block > layout.symbols() || order == 0)
        throw py::value_error("half_block must lie within the burst, and order be positive");
    array<float> by_symbol = allocate<float>({ layout.data_symbols() });
    float* seen = by_symbol.mutable_data();
    const py::tuple data =
        estimates_and_variance(layout.data_per_burst(), [&](cfloat* x, float* v) {
            equalize_tracking(layout, burst, h, { snrs, speed, half_block }, order, x, v, seen);
        });
    return py::make_tuple(data[0], data[1], by_symbol);
}

struct held_steady_symbols : held_symbols {
    template <auto Method, typename... Arguments>
    static auto call(held_steady_symbols& held, const Arguments&... arguments)
    {
        const py::gil_scoped_release released;
        return held.use(
            [&](auto& all) { return (static_cast<steady_symbols&>(all).*Method)(arguments...); });
    }
};

held_steady_symbols* make_steady_symbols(const burst_layout& layout,
                                         const holding<capture>& burst,
                                         array<cfloat> responses,
                                         array<float> noise,
                                         const phase_track& track,
                                         double variance,
                                         bool steady)
{
    burst.check_fits(layout, layout.symbols());
    const channel_model h = model_of(layout, responses, noise);
    if (track.size() > layout.data_symbols())
        throw py::value_error("track must be no longer than the data");
    auto rows = allocate<cfloat>({ track.size(), layout.subcarriers() });
    cfloat* grid = rows.mutable_data();
    auto made = steady_symbols::make({ layout, burst, h, track, variance, steady, grid });
    const auto owners = py::make_tuple(owner_of(layout), owner_of(burst), owner_of(track), rows);
    return new held_steady_symbols{ { std::move(made), owners } };
}

using held_rows = holding<sampled_rows>;

held_rows make_rows(const burst_layout& layout, symbol_list list, array<cfloat> a, array<cfloat> b)
{
    check_symbols(list, 0, layout.symbols());
    const shape cells{ list.size(), layout.subcarriers() };
    const std::vector<float> ones(list.size(), 1);
    return { { layout, list, values(a, "a", cells), values(b, "b", cells), ones },
             py::make_tuple(owner_of(layout), a, b) };
}

bool rescale(held_rows& rows, array<float> scales)
{
    const float* given = values(scales, "scales", { rows.scales.size() });
    const auto is_near = [](float old, float now) { return std::abs(now - old) <= 0.01f * old; };
    const bool is_new = !std::equal(rows.scales.begin(), rows.scales.end(), given, is_near);
    std::copy_n(given, rows.scales.size(), rows.scales.begin());
    return is_new;
}

row_gains gains_in(const held_rows& rows, cdoubles image, array<cfloat> h, array<float> noise)
{
    const channel_model model = model_of(rows.layout, h, noise);
    return gains_of(rows, check_size(image, "image", rows.layout.subcarriers()), model);
}

cdouble product_at(const held_rows& rows, const cdoubles& image, array<float> weights, uint32_t lag)
{
    const size_t width = rows.layout.subcarriers();
    const float* by_column = values(weights, "weights", { width });
    return lag_product(rows, check_size(image, "image", width), by_column, lag);
}

column_statistics known_sums(const held_rows& rows, array<cfloat> sent, array<cfloat> rotations)
{
    const cfloat* u = values(sent, "sent", { rows.symbols.size(), rows.layout.subcarriers() });
    const cfloat* r = values(rotations, "rotations", { rows.symbols.size() });
    return without_gil([&] { return column_sums(rows, u, r); });
}

auto decide(const held_rows& rows, cdoubles image, array<cfloat> h, array<float> noise, int order)
{
    const channel_model model = model_of(rows.layout, h, noise);
    check_size(image, "image", rows.layout.subcarriers());
    auto fits = allocate<double>({ 2, rows.symbols.size() });
    double *slopes = fits.mutable_data(), *weights = slopes + rows.symbols.size();
    auto sums =
        without_gil([&] { return decided_sums(rows, image, model, order, slopes, weights); });
    return py::make_tuple(std::move(sums), fits);
}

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

} // namespace

void bind_equalizer(py::module_& module)
{
    // The estimators' calls take microseconds, so most keep the GIL.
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
        .def("__mul__", [](const sums& self, double weight) { return self * weight; })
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

    module.attr("NEGLIGIBLE_ERROR") = negligible_error;
    py::class_<row_gains>(module, "RowGains")
        .def_property_readonly("signal", [](const row_gains& self) { return self.signal(); })
        .def("error_at", &row_gains::error_at, py::arg("share"))
        .def("most_error", &row_gains::most_error, py::arg("usual"))
        .def("scales", &row_gains::scales, py::arg("usual"), py::arg("tolerance"))
        .def("trusted_gains", [](const row_gains& self) { return self.trusted_gains(); })
        .def("are_steady", [](const row_gains& self) { return self.are_steady(); });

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

    module.def("average_copies", [](array<cfloat> rows) {
        const size_t count = extent(rows, 0), width = extent(rows, 1);
        const cfloat* in = values(rows, "rows", { std::max<size_t>(count, 1), width });
        double spread = 0;
        const auto mean = computed<cfloat>(
            { width }, [&](cfloat* out) { spread = average_copies(in, count, width, out); });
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

    py::class_<held_rows>(module, "SampledRows")
        .def(py::init(&make_rows))
        .def_property_readonly("scales", [](const held_rows& self) { return self.scales; })
        .def("rescale", &rescale)
        .def("gains", &gains_in)
        .def("lag_product", &product_at)
        .def("sums", &known_sums)
        .def("decide", &decide);

    py::class_<held_steady_symbols, held_symbols>(module, "SteadySymbols")
        .def(py::init(&make_steady_symbols))
        .def("seen", &held_steady_symbols::call<&steady_symbols::seen>)
        .def("pilot_errors",
             &held_steady_symbols::call<&steady_symbols::pilot_errors, symbol_list>);
}

} // namespace gr::friqir::bindings
