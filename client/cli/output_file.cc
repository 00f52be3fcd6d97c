#include "client/cli/output_file.h"

#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <filesystem>
#include <system_error>

#include <array>
#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"

namespace batten::cli {
namespace {

namespace fs = std::filesystem;

std::array<std::atomic<const char*>, OutputFile::kMostAtOnce> drafts_to_remove{};
std::atomic<int> drafts_made = 0;

// Replaces one entry.
void NoteDraft(const char* from, const char* to) {
  for (std::atomic<const char*>& entry : drafts_to_remove) {
    if (const char* expected = from; entry.compare_exchange_strong(expected, to)) return;
  }
}

extern "C" void RemoveDraftAndDie(int signal) {
  for (const char* path : drafts_to_remove) {
    if (path != nullptr) unlink(path);
  }
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

}  // namespace

absl::StatusOr<std::unique_ptr<OutputFile>> OutputFile::Create(const std::string& path) {
  std::unique_ptr<OutputFile> output(new OutputFile());
  output->path_ = path;
  std::error_code error;
  if (path == "-") {
    output->file_ = stdout;
  } else if (fs::exists(path, error) && !fs::is_regular_file(path, error)) {
    output->file_ = std::fopen(path.c_str(), "wb");
  } else {
    // A link stays a link, and its target is replaced.
    if (const fs::path target = fs::canonical(path, error); !error) output->path_ = target;
    output->draft_path_ =
        fs::path(output->path_)
            .replace_filename(absl::StrFormat(".batten-%d-%d.part", getpid(), drafts_made++));
    NoteDraft(nullptr, output->draft_path_.c_str());
    for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
      if (std::signal(signal, RemoveDraftAndDie) == SIG_IGN) std::signal(signal, SIG_IGN);
    }
    output->file_ = std::fopen(output->draft_path_.c_str(), "wbx");
  }
  if (output->file_ == nullptr) return output->Failure();
  return output;
}

OutputFile::~OutputFile() {
  if (file_ != nullptr && file_ != stdout) std::fclose(file_);
  if (!draft_path_.empty()) unlink(draft_path_.c_str());
  NoteDraft(draft_path_.c_str(), nullptr);
}

absl::Status OutputFile::Failure() const {
  return {
      errno == ENOSPC ? absl::StatusCode::kResourceExhausted : absl::StatusCode::kInvalidArgument,
      absl::StrFormat("cannot write %s: %s", path_, std::generic_category().message(errno))};
}

absl::Status OutputFile::Write(std::string_view bytes) {
  size_ += bytes.size();
  return std::fwrite(bytes.data(), 1, bytes.size(), file_) == bytes.size() ? absl::OkStatus()
                                                                           : Failure();
}

absl::Status OutputFile::Rewrite(std::string_view bytes) {
  const bool written = std::fflush(file_) == 0 &&
                       pwrite(fileno(file_), bytes.data(), bytes.size(), 0) == std::ssize(bytes);
  return written ? absl::OkStatus() : Failure();
}

absl::Status OutputFile::Commit() {
  if (std::fflush(file_) != 0) return Failure();
  if (!draft_path_.empty() && std::rename(draft_path_.c_str(), path_.c_str()) != 0)
    return Failure();
  return absl::OkStatus();
}

std::string EndingOf(const std::string& path) {
  return absl::AsciiStrToLower(fs::path(path).extension().string());
}

}  // namespace batten::cli
