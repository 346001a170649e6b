// SPDX-License-Identifier: GPL-3.0-or-later
#include "data_symbols.h"
#include <gnuradio/friqir/fec/convolutional.h>
#include <gnuradio/friqir/fec/payload_codec.h>
#include <gnuradio/friqir/fec/votes.h>
#include <gnuradio/friqir/ofdm/peak_selector.h>
#include <gnuradio/friqir/ofdm/qam.h>

#include <algorithm>

namespace gr::friqir::bindings {
namespace {

array<uint8_t> encode(const convolutional_code& code, const array<uint8_t>& bits)
{
    const size_t count = size_of(bits);
    const uint8_t* in = values(bits, "bits", { count });
    return computed<uint8_t>({ code.coded_length(count) },
                             [&](uint8_t* out) { code.encode(in, count, out); });
}

array<uint8_t>
decode(const convolutional_code& code, const array<float>& llrs, uint32_t count, bool terminated)
{
    const float* in = values(llrs, "llrs", { code.coded_length(count) });
    return computed<uint8_t>({ (size_t{ count } + 7) / 8 },
                             [&](uint8_t* out) { code.decode(in, count, terminated, out); });
}

array<cfloat> map(const array<uint8_t>& bits, uint8_t order)
{
    const size_t symbols = size_of(bits) / std::max<size_t>(order, 1);
    const uint8_t* in = values(bits, "bits", { symbols * order });
    return computed<cfloat>({ symbols }, [&](cfloat* out) { qam_map(in, symbols, order, out); });
}

array<float> demap(const array<cfloat>& estimates, const array<float>& variance, uint8_t order)
{
    const size_t symbols = size_of(estimates);
    const cfloat* x = values(estimates, "estimates", { symbols });
    const float* v = values(variance, "variance", { symbols });
    return computed<float>({ symbols * order },
                           [&](float* out) { qam_demap(x, v, symbols, order, out); });
}

double error_power(const array<cfloat>& estimates, const array<float>& variance, uint8_t order)
{
    const size_t symbols = size_of(estimates);
    const cfloat* x = values(estimates, "estimates", { symbols });
    const float* v = values(variance, "variance", { symbols });
    return without_gil([&] { return qam_error_power(x, v, symbols, order); });
}

payload_codec make_codec(const convolutional_code& code,
                         uint8_t order,
                         uint32_t cells,
                         const array<uint32_t>& reserved,
                         const array<uint32_t>& first,
                         const array<uint32_t>& whole,
                         const array<uint32_t>& rest)
{
    return { code,
             order,
             cells,
             to_vector(reserved),
             { to_vector(first), to_vector(whole), to_vector(rest) } };
}

array<cfloat> encode_payload(const payload_codec& codec, const array<uint8_t>& bits)
{
    const size_t count = size_of(bits);
    const uint8_t* in = values(bits, "bits", { count });
    if (codec.code().coded_length(count) < codec.room())
        throw py::value_error("the bits do not fill the burst");
    return computed<cfloat>({ codec.cells() }, [&](cfloat* out) { codec.encode(in, count, out); });
}

std::unique_ptr<held_symbols> store_symbols(const array<cfloat>& estimates,
                                            const array<float>& variance)
{
    const size_t count = size_of(estimates);
    const data_symbols::run all = { values(estimates, "estimates", { count }),
                                    values(variance, "variance", { count }),
                                    count };
    return std::make_unique<held_symbols>(std::make_unique<stored_symbols>(all),
                                          py::make_tuple(estimates, variance));
}

py::tuple demap_burst(const payload_codec& codec, held_symbols& held, size_t measured_from)
{
    if (held.size() != codec.cells())
        throw py::value_error("symbols must be as many as the burst has cells");
    double error = 0;
    const auto soft = computed<int8_t>({ codec.cells() * codec.order() }, [&](int8_t* out) {
        error = held.use(
            [&](data_symbols& symbols) { return codec.demap(symbols, measured_from, out); });
    });
    return py::make_tuple(soft, error);
}

array<uint8_t> decode_payload(const payload_codec& codec,
                              const array<int8_t>& soft,
                              const array<float>& patterns,
                              const array<uint8_t>& choices,
                              uint32_t count)
{
    const size_t candidates = extent(patterns, 0), symbols = size_of(choices);
    const size_t width = codec.cells() / std::max<size_t>(symbols, 1);
    const int8_t* in = values(soft, "soft", { codec.cells() * codec.order() });
    const payload_codec::signs sent{ values(patterns, "patterns", { candidates, width }),
                                     values(choices, "choices", { symbols }),
                                     candidates,
                                     width };
    if (symbols * width != codec.cells() || std::any_of(sent.choices,
                                                        sent.choices + symbols,
                                                        [=](size_t c) { return c >= candidates; }))
        throw py::value_error("choices must name a pattern for each OFDM symbol");
    if (codec.code().coded_length(count) > codec.room())
        throw py::value_error("the burst cannot hold so many bits");
    return computed<uint8_t>({ (size_t{ count } + 7) / 8 },
                             [&](uint8_t* out) { codec.decode(in, sent, count, out); });
}

votes make_votes(const array<uint32_t>& places,
                 const array<uint32_t>& bits,
                 const array<float>& signs,
                 uint32_t length)
{
    const size_t count = size_of(places);
    const uint32_t *place = values(places, "places", { count }),
                   *bit = values(bits, "bits", { count });
    const float* sign = values(signs, "signs", { count });
    if (length > 1 << 27 || std::any_of(bit, bit + count, [=](size_t b) { return b >= length; }))
        throw py::value_error("length must be over every bit, and 2^27 at most");
    votes made = { {}, 0, length };
    for (size_t i = 0; i < count; i++) {
        made.all.push_back({ place[i], bit[i], sign[i] });
        made.places = std::max<size_t>(made.places, place[i] + 1ul);
    }
    return made;
}

template <typename Soft>
array<float> count_votes(const votes& cast, const array<Soft>& soft)
{
    const Soft* in = values(soft, "soft", { size_of(soft) });
    if (size_of(soft) < cast.places)
        throw py::value_error("a vote lies outside the soft bits");
    return computed<float>({ cast.bits }, [&](float* out) { cast.count(in, out); });
}

peak_selector make_selector(const burst_layout& layout,
                            const array<float>& patterns,
                            const array<uint32_t>& kept,
                            const array<uint32_t>& axes,
                            const array<uint32_t>& coded_bits,
                            const array<float>& levels)
{
    const size_t count = size_of(axes);
    const uint32_t* axis = values(axes, "axes", { count });
    const uint32_t* coded_bit = values(coded_bits, "coded_bits", { count });
    const float* level = values(levels, "levels", { count });
    std::vector<peak_selector::slot> slots(count);
    for (size_t i = 0; i < count; i++)
        slots[i] = { axis[i], coded_bit[i], level[i] };
    return { layout, extent(patterns, 0), to_vector(patterns), to_vector(kept), std::move(slots) };
}

void select_signs(const peak_selector& selector, array<cfloat>& data)
{
    values(data, "data", { selector.data_per_burst() });
    cfloat* cells = data.mutable_data();
    without_gil([&] { selector.select(cells); });
}

} // namespace

void bind_coding(py::module_& module)
{
    py::class_<convolutional_code>(module, "ConvolutionalCode")
        .def(py::init(
                 [](const array<uint8_t>& kept) { return convolutional_code(to_vector(kept)); }),
             exact("kept"))
        .def("coded_length", &convolutional_code::coded_length, py::arg("bits"))
        .def("encode", &encode, exact("bits"))
        .def("decode", &decode, exact("llrs"), py::arg("count"), py::arg("terminated"));

    py::class_<held_symbols>(module, "DataSymbols")
        .def(py::init(&store_symbols), exact("estimates"), exact("variance"))
        .def("__len__", &held_symbols::size)
        .def("__iter__", [](held_symbols& all) { return py::iter(all.first(all.size())); })
        .def("first", &held_symbols::first, py::arg("count"));

    py::class_<payload_codec>(module, "PayloadCodec")
        .def(py::init(&make_codec),
             py::arg("code"),
             py::arg("order"),
             py::arg("cells"),
             exact("reserved"),
             exact("first"),
             exact("whole"),
             exact("rest"))
        .def("encode", &encode_payload, exact("bits"))
        .def("demap", &demap_burst, py::arg("symbols"), py::arg("measured_from"))
        .def("decode",
             &decode_payload,
             exact("soft"),
             exact("patterns"),
             exact("choices"),
             py::arg("count"));

    py::class_<votes>(module, "Votes")
        .def(py::init(&make_votes),
             exact("places"),
             exact("bits"),
             exact("signs"),
             py::arg("length"))
        .def("count", &count_votes<int8_t>, exact("soft"))
        .def("count", &count_votes<float>, exact("soft"));

    py::class_<peak_selector>(module, "PeakSelector")
        .def(py::init(&make_selector),
             py::arg("layout"),
             exact("patterns"),
             exact("kept"),
             exact("axes"),
             exact("coded_bits"),
             exact("levels"))
        .def("select", &select_signs, exact("data"));

    module.def("qam_map", &map, exact("bits"), py::arg("order"));
    module.def("qam_demap", &demap, exact("estimates"), exact("variance"), py::arg("order"));
    module.def(
        "qam_error_power", &error_power, exact("estimates"), exact("variance"), py::arg("order"));
}

} // namespace gr::friqir::bindings
