// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <functional>
#include <memory>
#include <mutex>
#include <numeric>
#include <string>
#include <vector>

namespace gr::friqir::bindings {

namespace py = pybind11;

template <typename T>
using array = py::array_t<T, py::array::c_style>;

using shape = std::vector<size_t>;

//! An array argument that is never copied: the wrong type or strides raise TypeError.
inline py::arg exact(const char* name) { return py::arg(name).noconvert(); }

inline std::string describe(const shape& sizes)
{
    std::string text;
    for (size_t size : sizes)
        text += (text.empty() ? "" : ", ") + std::to_string(size);
    return "(" + text + ")";
}

//! The array's values, once it is known to have the expected shape.
template <typename T>
const T* values(const array<T>& a, const char* name, const shape& expected)
{
    const shape actual(a.shape(), a.shape() + a.ndim());
    if (actual != expected)
        throw py::value_error(std::string(name) + " has shape " + describe(actual) +
                              ", and must have shape " + describe(expected));
    if (reinterpret_cast<uintptr_t>(a.data()) % alignof(T) != 0)
        throw py::value_error(std::string(name) + " is not aligned in memory");
    return a.data();
}

inline size_t size_of(const py::array& a) { return static_cast<size_t>(a.size()); }

//! The length along one axis, or 0 where there is none: values() then names the fault.
inline size_t extent(const py::array& a, py::ssize_t axis)
{
    return axis < a.ndim() ? static_cast<size_t>(a.shape(axis)) : 0;
}

template <typename T>
std::vector<T> to_vector(const array<T>& a)
{
    const T* first = values(a, "an array", shape(a.shape(), a.shape() + a.ndim()));
    return { first, first + a.size() };
}

template <typename T>
std::vector<T> row_of(const array<T>& a, const char* name, size_t size)
{
    const T* first = values(a, name, { size });
    return { first, first + size };
}

//! The Python object of an argument, to hold on to. With keep_alive, pybind11 crashes on arguments
//! of the wrong type.
template <typename T>
py::object owner_of(const T& bound)
{
    return py::cast(&bound, py::return_value_policy::reference);
}

template <typename Work>
auto without_gil(Work work)
{
    py::gil_scoped_release released;
    return work();
}

/*!
 * A large array starts a cache line, which NumPy does not see to, so that no register straddles
 * two.
 *
 * Not inlined, or GCC 14 sees an overrun in pybind11's stride loop that cannot happen.
 */
template <typename T>
[[gnu::noinline]] array<T> allocate(const shape& sizes)
{
    constexpr size_t line = 64, large = 1 << 14;
    const double count = std::accumulate(sizes.begin(), sizes.end(), 1.0, std::multiplies<>());
    if (count * sizeof(T) < large || count > 0x1p48) // NumPy refuses the latter
        return array<T>(sizes);
    size_t bytes = static_cast<size_t>(count) * sizeof(T) + line;
    array<uint8_t> memory(static_cast<py::ssize_t>(bytes));
    void* start = memory.mutable_data();
    return array<T>(sizes, static_cast<T*>(std::align(line, bytes - line, start, bytes)), memory);
}

//! A new array, which `fill` writes with the GIL released.
template <typename T, typename Fill>
array<T> computed(const shape& sizes, Fill fill)
{
    array<T> result = allocate<T>(sizes);
    T* out = result.mutable_data();
    without_gil([&] { fill(out); });
    return result;
}

//! A kernel with state, which Python threads must take turns at once the GIL is released.
template <typename Kernel>
struct guarded : Kernel {
    using Kernel::Kernel;
    std::mutex turn;
};

void bind_waveform(py::module_& module);
void bind_acquisition(py::module_& module);
void bind_capture(py::module_& module);
void bind_channel(py::module_& module);
void bind_echo_cleaning(py::module_& module);
void bind_equalizer(py::module_& module);
void bind_joint(py::module_& module);
void bind_joint_fit(py::module_& module);
void bind_sampled_rows(py::module_& module);
void bind_coding(py::module_& module);
void bind_radar(py::module_& module);
void bind_detection(py::module_& module);
void bind_tracking(py::module_& module);

} // namespace gr::friqir::bindings
