# Script: joins the OpenCL sources INPUTS, and writes them to the header OUTPUT as the constant NAME.
string(REPLACE , ";" inputs ${INPUTS})
foreach(input ${inputs})
  file(READ ${input} part)
  string(APPEND text "${part}")
endforeach()
file(WRITE ${OUTPUT} "#pragma once
#include <string_view>
namespace batten::kernels {
inline constexpr std::string_view ${NAME} = R\"opencl(${text})opencl\";
}
")
