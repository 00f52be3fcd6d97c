// Runs a reader in a process of its own, so that a file that hangs or crashes it costs only its
// request.

#ifndef SERVER_FORMATS_CHILD_PROCESS_H_
#define SERVER_FORMATS_CHILD_PROCESS_H_

#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include <functional>
#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "kernels/base/job.h"

namespace batten::formats {

// A reader writes its result to standard output and exits with 0, or writes the reason why not and
// exits with one of the codes in reader_protocol.h.
struct ChildReader {
  // For messages, such as "the CAD reader".
  const char* title = "";
  std::filesystem::path program;
  std::vector<std::string> arguments;
  int seconds = 0;
  int memory_mib = 0;
  uint64_t most_output_bytes = 0;
};

// A program that is installed with the running one.
std::filesystem::path ProgramBeside(const char* name);

// Takes what it can use from the front of the output so far. An error ends the reader.
using OutputSink = std::function<absl::Status(std::string& output)>;

// Returns the output that no sink took. Past a limit it is ResourceExhausted, and if the program or
// a library that it loads is missing, Unimplemented.
absl::StatusOr<std::string> RunReader(const ChildReader& reader, Job& job,
                                      const OutputSink& sink = nullptr);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_CHILD_PROCESS_H_
