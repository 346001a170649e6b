# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18...3.31)

file(STRINGS python/friqir/__init__.py version_line REGEX "^__version__")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(gr-friqir VERSION ${version} LANGUAGES CXX)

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

add_subdirectory(lib)
add_subdirectory(python)
add_subdirectory(lib/runtime)
add_subdirectory(lib/virtual_radio)

include(cmake/install.cmake)
