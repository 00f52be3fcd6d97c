#include "client/cli/invocation.h"

#include <google/protobuf/util/json_util.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include <array>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <utility>
#include "absl/status/statusor.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "client/cli/describe.h"
#include "client/cli/output_file.h"
#include "client/cli/raster_files.h"
#include "client/cli/terminal_text.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {
namespace {

namespace fs = std::filesystem;

constexpr int kBarWidth = 30;

client::ClientOptions OptionsFor(const GlobalArguments& arguments,
                                 std::function<void(const v1::Progress&)> on_progress) {
  client::ClientOptions options{.address = arguments.server,
                                .token = arguments.token,
                                .tls = arguments.tls,
                                .ca_file = arguments.ca_file,
                                .retries = arguments.retries,
                                .on_progress = std::move(on_progress)};
  if (arguments.timeout_seconds) {
    options.timeout =
        std::chrono::milliseconds(static_cast<int64_t>(*arguments.timeout_seconds * 1000));
  }
  return options;
}

}  // namespace

Invocation::Invocation(const GlobalArguments& arguments)
    : server_(arguments.server),
      json_(arguments.json),
      local_(arguments.local),
      client_(OptionsFor(arguments, [this](const v1::Progress& progress) {
        ShowProgress(progress.stage(), progress.fraction());
      })) {}

void Invocation::ShowProgress(const std::string& stage, double fraction) {
  if (isatty(STDERR_FILENO) == 0) return;
  fraction = std::clamp(fraction, 0.0, 1.0);
  absl::FPrintF(stderr, "\r\033[K%-12s [%-*s] %3.0f%%", OnOneLine(stage), kBarWidth,
                std::string(static_cast<size_t>(fraction * kBarWidth), '#'), 100 * fraction);
  showing_progress_ = true;
}

void Invocation::ClearProgress() {
  if (showing_progress_.exchange(false)) absl::FPrintF(stderr, "\r\033[K");
}

void Invocation::Print(const google::protobuf::Message& result, const std::string& text) {
  ClearProgress();
  std::string printed = json_ ? "" : AsLines(text, result);
  if (json_) {
    google::protobuf::util::JsonPrintOptions options;
    options.add_whitespace = true;
    options.always_print_primitive_fields = true;

    google::protobuf::util::MessageToJsonString(result, &printed, options);
  }
  absl::PrintF("%s", printed);
  // Whoever reads a watch through a pipe must not wait for a buffer to fill.
  std::fflush(stdout);
}

void Invocation::Warn(const google::protobuf::RepeatedPtrField<std::string>& warnings) {
  ClearProgress();
  for (const std::string& warning : warnings)
    absl::FPrintF(stderr, "batten: warning: %s\n", OnOneLine(warning));
}

std::string Invocation::Urls(const v1::Model& model) const {
  if (local_ && std::getenv("BATTEN_DATA") == nullptr)
    absl::FPrintF(stderr,
                  "batten: warning: with --local, a stored model is gone when the command ends; "
                  "BATTEN_DATA=FOLDER keeps it\n");
  if (json_ || local_) return "";
  const auto status = client_.GetStatus();
  if (!status.ok()) return "";
  const std::string site =
      absl::StrFormat("http%s://%s:%d", status->https() ? "s" : "",
                      server_.substr(0, server_.rfind(':')), status->http_port());
  std::string lines = absl::StrFormat("viewer    %s/?model=%s\n", site, model.name());
  if (Can(model, v1::ABILITY_MAP)) {
    const std::string base = site + "/terrain/" + model.name();
    absl::StrAppendFormat(&lines, "CesiumJS  %s/\nMapLibre  %s/terrarium/tile.json\n", base, base);
  }
  return lines;
}

bool Invocation::IsPointsFile(const std::string& argument) {
  std::error_code ignored;
  const std::string ending = EndingOf(argument);
  return (argument == "-" || std::filesystem::exists(argument, ignored)) && ending != ".json" &&
         ending != ".batten";
}

absl::Status Invocation::AttachFile(const std::string& path, v1::File& file) const {
  google::protobuf::RepeatedPtrField<v1::File> files;
  BATTEN_TRY(client_.Attach(std::array{fs::path(path == "-" ? "/dev/stdin" : path)}, files));
  file = std::move(files[0]);
  return absl::OkStatus();
}

absl::Status Invocation::SetSource(const std::string& argument, v1::ModelSource& source) const {
  std::error_code ignored;
  // A file needs an ending to be read, so a bare word is always a name.
  const bool is_path = absl::StrContains(argument, '/');
  if (is_path || (absl::StrContains(argument, '.') && fs::is_regular_file(argument, ignored))) {
    return AttachModelFiles({argument}, *source.mutable_files());
  }
  const absl::StatusOr<v1::ModelReference> reference = ParseReference(argument);
  BATTEN_TRY(reference.status());
  *source.mutable_stored() = *reference;
  return absl::OkStatus();
}

absl::Status Invocation::AttachModelFiles(const std::vector<std::string>& paths,
                                          v1::ModelFiles& files) const {
  const auto all = FilesToSend(paths, files);
  BATTEN_TRY(all.status());
  return client_.Attach(*all, *files.mutable_files());
}

absl::StatusOr<v1::Shard> ParseShard(const std::string& argument) {
  const size_t slash = argument.find('/');
  int index = 0;
  int count = 0;
  if (slash == std::string::npos || !absl::SimpleAtoi(argument.substr(0, slash), &index) ||
      !absl::SimpleAtoi(argument.substr(slash + 1), &count) || index < 0 || index >= count) {
    return absl::InvalidArgumentError(
        absl::StrFormat("--shard is \"%s\"; it must be I/N, with I from 0 to N - 1", argument));
  }
  v1::Shard shard;
  shard.set_index(index);
  shard.set_count(count);
  return shard;
}

absl::StatusOr<v1::ModelReference> ParseReference(const std::string& argument) {
  const size_t at = argument.find('@');
  int64_t revision = 0;
  if (at != std::string::npos &&
      (!absl::SimpleAtoi(argument.substr(at + 1), &revision) || revision < 1)) {
    return absl::InvalidArgumentError(
        absl::StrFormat("\"%s\" is not NAME or NAME@REVISION", argument));
  }
  return client::Stored(argument.substr(0, at), revision).stored();
}

}  // namespace batten::cli
