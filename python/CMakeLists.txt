# SPDX-License-Identifier: GPL-3.0-or-later

pybind11_add_module(_kernels NO_EXTRAS
    friqir/bindings/dsp.cc
    friqir/bindings/equalizer.cc
    friqir/bindings/fec.cc
    friqir/bindings/ldpc.cc
    friqir/bindings/leakage.cc
    friqir/bindings/module.cc
    friqir/bindings/ofdm.cc
    friqir/bindings/radar.cc
    friqir/bindings/responses.cc
    friqir/bindings/sim.cc
    friqir/bindings/sync.cc
    friqir/bindings/tracking.cc
)
target_link_libraries(_kernels PRIVATE friqir_kernels)
# pybind11 itself takes most of each file's compile time, so they are compiled as one. Their local
# names must therefore differ.
set_target_properties(_kernels PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)

if(SKBUILD)
    return()
endif()

# An importable tree of links to the sources, so that an edit in Python needs no build.
set(stage ${PROJECT_BINARY_DIR}/stage)
set_target_properties(_kernels PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${stage}/gnuradio/friqir)
file(MAKE_DIRECTORY ${stage}/gnuradio/friqir)
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} friqir/*)
list(FILTER entries EXCLUDE REGEX "bindings|__pycache__")
foreach(entry IN LISTS entries)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${stage}/gnuradio/${entry} SYMBOLIC)
endforeach()
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/tests/friqir_qa ${stage}/friqir_qa SYMBOLIC)

file(GLOB_RECURSE scripts CONFIGURE_DEPENDS tests/qa_*.py)
foreach(script IN LISTS scripts)
    get_filename_component(name ${script} NAME_WE)
    add_test(NAME ${name} COMMAND ${Python_EXECUTABLE} ${script})
    set_tests_properties(${name} PROPERTIES ENVIRONMENT "PYTHONPATH=${stage}:$ENV{PYTHONPATH}")
endforeach()
