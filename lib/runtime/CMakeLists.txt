# SPDX-License-Identifier: GPL-3.0-or-later
# `_runtime` shares C++ types with GNU Radio's Python bindings, so it must be built against the same
# release and with a pybind11 of the same internals ID. Their library names both.
set(GR_PYBIND11_INCLUDE_DIR "" CACHE PATH "Holds the pybind11/ that GNU Radio was built with")

# pip hides packages through PYTHONPATH, which -E undoes. An environment that hides GNU Radio gets
# the blocks all the same, so that they work once it is given the system's packages.
set(ask "import site, sys; print(*sys.path, *site.getsitepackages([sys.base_prefix]), sep=';')")
execute_process(COMMAND ${Python_EXECUTABLE} -E -c "${ask}"
                OUTPUT_VARIABLE packages OUTPUT_STRIP_TRAILING_WHITESPACE)
find_file(GR_PYTHON_BINDINGS gr_python.${Python_SOABI}${CMAKE_SHARED_MODULE_SUFFIX}
          PATHS ENV PYTHONPATH ${packages} PATH_SUFFIXES gnuradio/gr NO_DEFAULT_PATH)
if(NOT GR_PYTHON_BINDINGS)
    message(WARNING "${Python_EXECUTABLE} has no GNU Radio, so only the array layers are built.")
    return()
endif()
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${GR_PYTHON_BINDINGS})
file(STRINGS ${GR_PYTHON_BINDINGS} names REGEX "__pybind11_internals_v|libgnuradio-runtime")
string(REGEX MATCH "__pybind11_internals_v[A-Za-z0-9_]+" wanted_id "${names}")
string(REGEX MATCH "libgnuradio-runtime[.so]+([0-9.]*[0-9])" library "${names}")
set(release ${CMAKE_MATCH_1})
string(REGEX REPLACE "(.*)/lib[^/]*/python.*" "\\1" prefix ${GR_PYTHON_BINDINGS})
set(or_without "For the array layers alone, give CMake -DFRIQIR_BLOCKS=OFF, or give pip \
--config-settings=cmake.define.FRIQIR_BLOCKS=OFF.")

# Or GNU Radio's package would look for Boost.Test, and for a Python of its own.
set(ENABLE_TESTING OFF CACHE INTERNAL "")
set(ENABLE_PYTHON OFF CACHE INTERNAL "")
find_package(Gnuradio CONFIG HINTS ${prefix})
if(NOT Gnuradio_FOUND OR NOT "${Gnuradio_VERSION}" MATCHES "^${release}([^0-9]|$)")
    set(found "${Gnuradio_VERSION} in ${Gnuradio_DIR}")
    unset(Gnuradio_DIR CACHE) # so that the next run looks again
    string(REGEX REPLACE "^ in .*" "none" found "${found}")
    message(FATAL_ERROR " The blocks need the headers of GNU Radio ${release} in ${prefix}.\n"
        " Found: ${found}\n Cure: sudo apt-get install gnuradio-dev, or name the folder of its "
        "GnuradioConfig.cmake with -DGnuradio_DIR.\n ${or_without}")
endif()

# The ID depends on the compiler too, so the preprocessor is asked for each candidate's.
set(candidates ${GR_PYBIND11_INCLUDE_DIR})
if(NOT candidates)
    set(candidates ${prefix}/include ${CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES}
                   ${pybind11_INCLUDE_DIR})
    list(REMOVE_DUPLICATES candidates)
endif()
set(probe ${CMAKE_CURRENT_BINARY_DIR}/probe.cc)
file(WRITE ${probe} "#include <pybind11/pybind11.h>\nfriqir_is PYBIND11_INTERNALS_ID \
friqir_from PYBIND11_VERSION_MAJOR . PYBIND11_VERSION_MINOR . PYBIND11_VERSION_PATCH\n")
separate_arguments(flags NATIVE_COMMAND "${CMAKE_CXX_FLAGS} -std=c++17 -E -P")
list(TRANSFORM Python_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE python_flags)
foreach(candidate IN LISTS candidates)
    if(NOT EXISTS ${candidate}/pybind11/pybind11.h)
        continue()
    endif()
    # Through a link, since a system folder cannot be moved up the compiler's search path.
    string(MD5 name ${candidate})
    set(headers ${CMAKE_CURRENT_BINARY_DIR}/${name})
    file(MAKE_DIRECTORY ${headers})
    file(CREATE_LINK ${candidate}/pybind11 ${headers}/pybind11 SYMBOLIC)
    execute_process(COMMAND ${CMAKE_CXX_COMPILER} ${flags} -I${headers} ${python_flags} ${probe}
                    OUTPUT_VARIABLE text ERROR_QUIET)
    string(REGEX REPLACE "[\" \n]" "" text "${text}")
    string(REGEX MATCH "friqir_is(.*)friqir_from(.*)" text "${text}")
    set(described "pybind11 ${CMAKE_MATCH_2} in ${candidate}")
    if(text AND CMAKE_MATCH_1 STREQUAL wanted_id)
        set(matching ${headers})
        break()
    endif()
    string(APPEND differing " ${described} differs: ${CMAKE_MATCH_1}\n")
endforeach()
if(NOT matching)
    message(FATAL_ERROR " The blocks need GNU Radio's own pybind11: ${wanted_id}\n${differing}"
        " Cure: use the compiler and the pybind11 that built GNU Radio (sudo apt-get install g++ "
        "pybind11-dev). -DGR_PYBIND11_INCLUDE_DIR names the folder that holds its pybind11/.\n"
        " ${or_without}")
endif()
message(STATUS "The blocks are for GNU Radio ${Gnuradio_VERSION}, with ${described}")

file(GLOB sources CONFIGURE_DEPENDS *.cc)
Python_add_library(_runtime MODULE WITH_SOABI ${sources})
target_include_directories(_runtime SYSTEM BEFORE PRIVATE ${matching})
target_link_libraries(_runtime PRIVATE gnuradio::gnuradio-runtime Boost::thread)
set_target_properties(_runtime PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0
    INSTALL_RPATH_USE_LINK_PATH ON
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/stage/gnuradio/friqir)
