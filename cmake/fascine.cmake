# A CMake toolchain file for Fascine. It needs CMake 3.21 or later.
#
#   cmake -B build --toolchain fascine.cmake [-DFASCINE_TARGET=vliw|x86-64|hexagon] [-DFASCINE_MACHINE=NAME|FILE.toml]

find_program(FASCINE fascine REQUIRED DOC "The fascine command")
set(FASCINE_TARGET vliw CACHE STRING "vliw, x86-64 or hexagon")
set(FASCINE_MACHINE "" CACHE STRING "For vliw: a built-in machine, or the absolute path of a machine file")
list(APPEND CMAKE_TRY_COMPILE_PLATFORM_VARIABLES FASCINE FASCINE_TARGET FASCINE_MACHINE)

set(CMAKE_C_COMPILER "${FASCINE}" cc --target "${FASCINE_TARGET}")
if(FASCINE_MACHINE)
  list(APPEND CMAKE_C_COMPILER --machine "${FASCINE_MACHINE}")
endif()

if(NOT FASCINE_TARGET STREQUAL "x86-64")
  set(CMAKE_SYSTEM_NAME Generic)
  set(CMAKE_SYSTEM_PROCESSOR "${FASCINE_TARGET}")
  # A test may open files under its working folder.
  set(CMAKE_CROSSCOMPILING_EMULATOR "${FASCINE}" run --target "${FASCINE_TARGET}" --dir . --)
endif()
