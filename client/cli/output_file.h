#ifndef CLIENT_CLI_OUTPUT_FILE_H_
#define CLIENT_CLI_OUTPUT_FILE_H_

#include <cstdio>
#include <memory>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"

namespace batten::cli {

// A file that appears whole or not at all: it is written beside its place and renamed by Commit.
// Standard output ("-"), pipes and devices are written directly.
class OutputFile {
 public:
  // The drafts of this many are removed if a signal ends the program.
  static constexpr int kMostAtOnce = 64;

  static absl::StatusOr<std::unique_ptr<OutputFile>> Create(const std::string& path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  absl::Status Write(std::string_view bytes);
  // Replaces the first bytes. Requires a regular file.
  absl::Status Rewrite(std::string_view bytes);
  absl::Status Commit();

  size_t size() const { return size_; }

 private:
  OutputFile() = default;

  absl::Status Failure() const;

  std::string path_;
  std::string draft_path_;
  std::FILE* file_ = nullptr;
  size_t size_ = 0;
};

// The ending of a path in lower case, such as ".glb".
std::string EndingOf(const std::string& path);

}  // namespace batten::cli

#endif  // CLIENT_CLI_OUTPUT_FILE_H_
