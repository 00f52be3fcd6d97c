# Script: writes the OpenCL source INPUT to the header OUTPUT as the constant NAME.
file(READ ${INPUT} text)
file(WRITE ${OUTPUT} "#pragma once
#include <string_view>
namespace batten::kernels {
inline constexpr std::string_view ${NAME} = R\"opencl(${text})opencl\";
}
")
