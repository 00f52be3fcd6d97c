#ifndef CLIENT_CLI_PLOT_FILE_H_
#define CLIENT_CLI_PLOT_FILE_H_

#include <string>

#include "client/cli/output_file.h"

namespace batten::cli {

// These take an empty path for no plot.
inline absl::Status CheckPlotPath(const std::string& path) {
  return path.empty() || EndingOf(path) == ".svg"
             ? absl::OkStatus()
             : absl::InvalidArgumentError("--plot needs a .svg file");
}

inline absl::Status WritePlot(const std::string& path, std::string_view svg) {
  if (path.empty()) return absl::OkStatus();
  const auto file = OutputFile::Create(path);
  if (!file.ok()) return file.status();
  const absl::Status written = (*file)->Write(svg);
  return written.ok() ? (*file)->Commit() : written;
}

}  // namespace batten::cli

#endif  // CLIENT_CLI_PLOT_FILE_H_
