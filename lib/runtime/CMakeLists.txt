# SPDX-License-Identifier: GPL-3.0-or-later
find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
set(ENABLE_TESTING OFF)
set(ENABLE_PYTHON OFF CACHE BOOL "")
find_package(Gnuradio 3.10 REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
Python_add_library(_runtime MODULE WITH_SOABI ${sources})
target_link_libraries(_runtime PRIVATE gnuradio::gnuradio-runtime Boost::thread)
set_target_properties(_runtime PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/stage/gnuradio/friqir)
