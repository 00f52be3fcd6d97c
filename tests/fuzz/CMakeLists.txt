# Without libFuzzer the targets are only compiled, which keeps them building and linted.
foreach(fuzzer batten_file_fuzzer block_fuzzer field_fuzzer mesh_fuzzer points_fuzzer step_fuzzer
    trimmed_fuzzer)
  if(BATTEN_LIBFUZZER)
    add_executable(${fuzzer} ${fuzzer}.cc)
    target_link_options(${fuzzer} PRIVATE -fsanitize=fuzzer)
  else()
    add_library(${fuzzer} OBJECT ${fuzzer}.cc)
  endif()
  target_link_libraries(${fuzzer} PRIVATE batten_kinds)
endforeach()
add_custom_target(fuzzers
  DEPENDS batten_file_fuzzer block_fuzzer field_fuzzer mesh_fuzzer points_fuzzer step_fuzzer
    trimmed_fuzzer)
