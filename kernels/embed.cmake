# Script: joins the OpenCL sources INPUTS, and writes them to the header OUTPUT as the constant NAME.
string(REPLACE , ";" inputs ${INPUTS})
foreach(input ${inputs})
  file(READ ${input} part)
  string(APPEND text "${part}")
endforeach()
# Real launches have two dimensions. One with three is a rehearsal, which makes a driver finish
# compiling the kernel and has no buffers, so each kernel gets a first line that leaves at once.
string(REGEX REPLACE "(\nkernel void [^{]*[{])" "\\1 if (get_work_dim() == 3) return;" text "${text}")
file(WRITE ${OUTPUT} "#pragma once
#include <string_view>
namespace batten::kernels {
inline constexpr std::string_view ${NAME} = R\"opencl(${text})opencl\";
}
")
