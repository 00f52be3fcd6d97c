#ifndef CLIENT_CLI_MESH_TARGET_H_
#define CLIENT_CLI_MESH_TARGET_H_

#include <memory>
#include <utility>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "batten/arrays.h"
#include "client/cli/describe.h"
#include "client/cli/fields.h"
#include "client/cli/invocation.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {

// The file that a mesh goes to, if one is asked for.
class MeshTarget {
 public:
  template <typename Request>
  absl::Status Open(const std::string& path, const std::string& name, Request& request) {
    if (path.empty() && name.empty())
      return absl::InvalidArgumentError("give --name to store the result, or -o to write its mesh");
    request.set_name(name);
    if (path.empty()) return absl::OkStatus();
    const std::optional<v1::MeshFormat> format = MeshFormatOf(path);
    if (!format)
      return absl::InvalidArgumentError(absl::StrFormat(
          "cannot tell the format of %s; use .glb, .obj, .stl, .ply or .3mf", path));
    request.set_format(*format);
    auto file = OutputFile::Create(path_ = path);
    BATTEN_TRY(file.status());
    file_ = *std::move(file);
    return absl::OkStatus();
  }

  // Prints `lines(result)` after those of the mesh, once the result has come.
  template <typename Response, typename Lines>
  absl::Status Receive(Invocation& invocation, const Response& response, Lines lines) const {
    if (!response.has_result())
      return file_ ? file_->Write(response.file_data()) : absl::OkStatus();
    if (file_) BATTEN_TRY(file_->Commit());
    const auto& result = response.result();
    std::string text = result.has_model() ? StoredLine(result.model()) : "";
    if (result.has_mesh()) {
      text += (file_ ? "wrote " + path_ + ": " : "") +
              MeshLine(result.mesh(), /*with_angle=*/false) + "\n";
      invocation.NoteTolerance(result.mesh().tolerance_met());
    }
    invocation.Print(
        result, text + lines(result) + (result.has_model() ? invocation.Urls(result.model()) : ""));
    invocation.Warn(result.warnings());
    return absl::OkStatus();
  }

 private:
  std::string path_;
  std::unique_ptr<OutputFile> file_;
};

}  // namespace batten::cli

#endif  // CLIENT_CLI_MESH_TARGET_H_
