// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_block.h"
#include "conversions.h"

#include <pybind11/numpy.h>
#include <pybind11/stl.h>

namespace gr::friqir::runtime {
namespace {

using python_tags = std::vector<std::tuple<long, std::string, std::optional<pmt::pmt_t>>>;

std::vector<port> ports_of(const py::iterable& given)
{
    std::vector<port> ports;
    for (const py::handle one : given) {
        const auto dtype = py::dtype::from_args(one.attr("dtype"));
        const long vlen = one.attr("vlen").cast<std::optional<long>>().value_or(0);
        ports.push_back({ dtype.num(),
                          dtype.itemsize() * std::max(vlen, 1L),
                          vlen,
                          one.attr("items").cast<long>(),
                          one.attr("symbol").cast<long>(),
                          one.attr("buffer").cast<long>(),
                          one.attr("is_framed").cast<bool>(),
                          one.attr("is_prefaulted").cast<bool>(),
                          py::str(one.attr("length_key")) });
    }
    return ports;
}

//! A view that keeps its memory allocated, so that one that is kept too long cannot crash.
py::array array_of(const span& items)
{
    std::vector<py::ssize_t> shape{ items.count, items.of->vlen };
    shape.resize(items.of->vlen ? 2 : 1);
    using keeper = std::shared_ptr<void>;
    const py::capsule base(new keeper(items.memory),
                           [](void* it) { delete static_cast<keeper*>(it); });
    return py::array(py::dtype(items.of->dtype), shape, items.data, base);
}

//! Read-only, as other blocks may read the same buffer.
py::array items_of(const piece& part)
{
    py::array items = array_of(part.items);
    items.attr("setflags")(false);
    return items;
}

python_tags tags_of(const piece& part)
{
    python_tags tags;
    for (const tag_t& tag : part.tags)
        tags.emplace_back(tag.offset - part.start, pmt::symbol_to_string(tag.key), tag.value);
    return tags;
}

//! Python's hold on a block. A class derived from gr::block would be held by a shared pointer.
struct core {
    burst_block block;
};

core* make_core(const std::string& name,
                const py::list& inputs,
                const py::list& outputs,
                const py::args& more)
{
    const auto [optional_outputs, batch, keeps_gaps] = more.cast<std::tuple<int, long, bool>>();
    return new core{
        { name, { ports_of(inputs), ports_of(outputs), optional_outputs, batch, keeps_gaps } }
    };
}

void emit(
    core& it, size_t output, const py::array& given, const python_tags& own, const piece* like)
{
    burst_block& block = it.block;
    if (output >= block.outlets.size()) // it is not connected
        return;
    const port& to = *block.outlets[output].room().of;
    const auto items = py::array::ensure(given, py::array::c_style);
    if (items.dtype().num() != to.dtype || items.nbytes() % to.item_size)
        throw py::type_error("an output takes whole items of its port's type");

    std::vector<tag_t> tags;
    std::set<pmt::pmt_t> replaced;
    const pmt::pmt_t source = block.alias_pmt();
    const auto add = [&](long offset, const pmt::pmt_t& key, const pmt::pmt_t& value) {
        tag_t& tag = tags.emplace_back();
        tag.offset = offset, tag.key = key, tag.value = value, tag.srcid = source;
    };
    if (like && like->what != piece::kind::gap)
        add(0, burst_key, pmt::from_uint64(like->number));
    for (const auto& [offset, key, value] : own)
        if (const auto symbol = *replaced.insert(pmt::intern(key)).first; value)
            add(offset, symbol, *value);
    const bool passes_tags = like && block.tag_propagation_policy() != gr::block::TPP_DONT;
    for (const tag_t& tag : passes_tags ? like->tags : std::vector<tag_t>())
        if (!replaced.count(tag.key))
            tags.emplace_back(tag).offset =
                (tag.offset - like->start) * (items.nbytes() / to.item_size) / like->items.count;

    const auto* data = static_cast<const char*>(items.data());
    const size_t bytes = items.nbytes();
    const py::gil_scoped_release released;
    block.outlets[output].add(data, bytes, tags);
}

} // namespace
} // namespace gr::friqir::runtime

PYBIND11_MODULE(_runtime, module)
{
    using namespace gr::friqir::runtime;
    module.doc() = "The C++ block under the blocks of gr-friqir. Use it through blocks.runtime.";
    py::module_::import("gnuradio.gr");
    module.def("finish_python_threads", &finish_python_threads);

    // pmt's own functions take bytes as a list of integers, which is a hundred times slower.
    module.def("to_u8vector", [](const py::bytes& data) {
        const std::string_view bytes = data;
        return pmt::init_u8vector(bytes.size(), reinterpret_cast<const uint8_t*>(bytes.data()));
    });
    module.def("from_u8vector", [](const pmt::pmt_t& vector) {
        const std::vector<uint8_t> bytes = pmt::u8vector_elements(vector);
        return py::bytes(reinterpret_cast<const char*>(bytes.data()), bytes.size());
    });

    module.def("to_pmt", &to_pmt);
    module.def("to_python", &to_python, py::arg("value").none(false));

    // A call of a block's nitems_read looks for its class among all that are imported: 100 us.
    module.def("items_read_by", [](const gr::block_sptr& block) {
        return py::cpp_function([block] { return block->nitems_read(0); });
    });

    py::class_<piece>(module, "Piece", py::module_local())
        .def_readonly("start", &piece::start)
        .def_readonly("number", &piece::number)
        .def_readwrite("unread", &piece::unread)
        .def_readwrite("wanted", &piece::wanted)
        .def_property_readonly("is_whole",
                               [](const piece& it) { return it.what == piece::kind::whole; })
        .def_property_readonly("is_gap",
                               [](const piece& it) { return it.what == piece::kind::gap; })
        .def_property_readonly("items", &items_of)
        .def_property_readonly("tags", &tags_of)
        .def("first_tags", [](const piece& it) {
            py::dict values;
            for (const auto& [offset, key, value] : tags_of(it))
                if (offset == 0)
                    values[key.c_str()] = value;
            return values;
        });

    py::class_<core>(module, "Core", py::module_local())
        .def(py::init(&make_core))
        .def("share", [](core& it, py::handle owner) { return it.block.share(owner); })
        .def("listen", [](core& it, const char* name) { it.block.listen(pmt::intern(name)); })
        .def("publish",
             [](core& it, const char* name, const pmt::pmt_t& message) {
                 it.block.message_port_pub(pmt::intern(name), message);
             })
        .def("warn_once", [](core& it, const std::string& text) { it.block.warn_once(text); })
        .def("lost", [](core& it) { return it.block.lost.load(); })
        .def("dropped", [](core& it) { return it.block.dropped.load(); })
        .def("refused", [](core& it) { return it.block.refused.load(); })
        .def("pause", [](core& it, long ms) { it.block.pause_ms = ms; })
        .def(
            "room",
            [](core& it, size_t output) { return array_of(it.block.outlets.at(output).room()); },
            py::arg("output") = 0)
        .def("emit", &emit);
}
