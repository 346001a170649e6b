# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18...3.31)

file(STRINGS python/friqir/__init__.py version_line REGEX "^__version__")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(gr-friqir VERSION ${version} LANGUAGES CXX)

option(FRIQIR_BLOCKS "Build the runtime of the blocks, if this Python has GNU Radio" ON)
option(FRIQIR_WERROR "Treat compiler warnings as errors" OFF)
option(FRIQIR_SANITIZE "Build with AddressSanitizer and UBSan; see tools/sanitize" OFF)
if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow $<$<BOOL:${FRIQIR_WERROR}>:-Werror>)
if(FRIQIR_SANITIZE)
    set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
    add_compile_options(${sanitizers} -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS)
    add_link_options(${sanitizers})
endif()

include(GNUInstallDirs)
enable_testing()

# GNU Radio imports in one Python only, which need not be the first on PATH.
if(NOT Python_EXECUTABLE)
    execute_process(COMMAND ${PROJECT_SOURCE_DIR}/tools/find-python
                    OUTPUT_VARIABLE gnuradio_python OUTPUT_STRIP_TRAILING_WHITESPACE)
    if(gnuradio_python)
        set(Python_EXECUTABLE ${gnuradio_python} CACHE FILEPATH "The Python to build for")
    endif()
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

execute_process(COMMAND ${Python_EXECUTABLE} -m pybind11 --cmakedir
                OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(pybind11 2.10 CONFIG REQUIRED HINTS ${pybind11_hint})

add_subdirectory(lib)
add_subdirectory(python)
if(FRIQIR_BLOCKS)
    add_subdirectory(lib/runtime)
endif()
add_subdirectory(lib/virtual_radio)

include(cmake/install.cmake)
