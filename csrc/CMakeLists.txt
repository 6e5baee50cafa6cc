cmake_minimum_required(VERSION 3.16)

file(STRINGS include/spencer.h version_line REGEX "define SPENCER_VERSION ")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(spencer VERSION ${version} LANGUAGES C)

include(CheckCCompilerFlag)
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)
find_package(Threads REQUIRED)
if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

# Not recursive from the top, where a build folder may lie.
file(GLOB sources CONFIGURE_DEPENDS *.c runtime/*.c kernels/*.c matrix/*.c search/*.c engines/*.c
  engines/*/*.c bounds/*.c plan/*.c round/*.c split/*.c thin/*.c order/*.c)
# The chw_ kernels serve the paper's method, whose driver is in Python.
list(FILTER sources EXCLUDE REGEX "/chw_[^/]*$")

file(GLOB avx2_sources kernels/*_avx2.c)
if(MSVC AND CMAKE_C_COMPILER_ARCHITECTURE_ID STREQUAL "x64")
  # Or MSVC mixes older SSE instructions into them, and each change of kind can stall the processor.
  set_source_files_properties(${avx2_sources} PROPERTIES COMPILE_OPTIONS /arch:AVX2)
elseif(MINGW AND CMAKE_C_COMPILER_ID STREQUAL "GNU")
  # GCC cannot align Windows' stack for AVX, and yet may store vectors there as if it had.
  check_c_compiler_flag(-Wa,-muse-unaligned-vector-move has_unaligned_moves)
  if(has_unaligned_moves)
    set_source_files_properties(${avx2_sources} PROPERTIES COMPILE_OPTIONS -Wa,-muse-unaligned-vector-move)
  endif()
endif()

add_library(spencer_static STATIC ${sources})
add_library(spencer SHARED ${sources})
target_compile_definitions(spencer PRIVATE SPENCER_BUILDING_SHARED)
# The ABI only ever grows, so its number stays.
set_target_properties(spencer PROPERTIES VERSION 1.${PROJECT_VERSION} SOVERSION 1)
if(NOT MSVC) # there, spencer.lib is the shared library's import library
  set_target_properties(spencer_static PROPERTIES OUTPUT_NAME spencer)
endif()

foreach(library spencer spencer_static)
  add_library(spencer::${library} ALIAS ${library})
  set_target_properties(${library} PROPERTIES
    C_STANDARD 11 C_STANDARD_REQUIRED ON C_EXTENSIONS OFF
    C_VISIBILITY_PRESET hidden POSITION_INDEPENDENT_CODE ON)
  target_include_directories(${library} PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_include_directories(${library} PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(${library} PRIVATE Threads::Threads)
  # Fused multiply-adds would make a seed's coloring depend on the processor. MSVC has a pragma.
  if(MSVC)
    target_compile_options(${library} PRIVATE /utf-8 $<$<C_COMPILER_ID:Clang>:/clang:-ffp-contract=off>)
  else()
    target_compile_options(${library} PRIVATE -ffp-contract=off)
    target_link_libraries(${library} PRIVATE m)
  endif()
endforeach()

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/spencer)
install(TARGETS spencer spencer_static EXPORT spencer-targets)
install(FILES include/spencer.h TYPE INCLUDE)
install(EXPORT spencer-targets NAMESPACE spencer:: DESTINATION ${package_dir})
write_basic_package_version_file(spencer-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/spencer-config.cmake ${PROJECT_BINARY_DIR}/spencer-config-version.cmake
  DESTINATION ${package_dir})

# Relative to the .pc file, so that the installed tree can be moved.
file(RELATIVE_PATH headers_from_libraries ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/spencer.pc.in spencer.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/spencer.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
