// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <string>
#include <vector>

namespace gr::friqir {

//! The instruction sets that this processor can run the kernels with, the fastest last.
std::vector<std::string> simd_paths();

//! Switches all kernels to one of simd_paths(). They start on the fastest.
void select_simd_path(const std::string& name);

} // namespace gr::friqir
