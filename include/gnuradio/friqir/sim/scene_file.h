// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/sim/scene_object.h>

namespace gr::friqir {

/*!
 * The objects of a scene file, in the format that docs/scenes.md describes. Each makes a valid
 * scene_object.
 *
 * Throws std::invalid_argument, naming the line but not the file.
 */
std::vector<object_description> read_scene(const std::string& path);

} // namespace gr::friqir
