# SPDX-License-Identifier: GPL-3.0-or-later
# A user's project, built against an installed gr-friqir.
cmake_minimum_required(VERSION 3.18...3.31)
project(consumer LANGUAGES CXX)
set(CMAKE_CXX_STANDARD 11) # the package must raise it

find_package(gnuradio-friqir 0.1 REQUIRED)
add_executable(consumer main.cc)
target_link_libraries(consumer PRIVATE gnuradio::gnuradio-friqir)
