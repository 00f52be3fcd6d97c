// The command that meshes one model into a file, or many into a folder.

#include <algorithm>
#include <atomic>
#include <filesystem>
#include <map>
#include <mutex>
#include <thread>

#include "absl/strings/str_format.h"
#include "client/cli/commands.h"
#include "client/cli/describe.h"
#include "client/cli/fields.h"
#include "client/cli/invocation.h"
#include "client/cli/output_file.h"
#include "client/cli/terminal_text.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {
namespace {

namespace fs = std::filesystem;

// Is told of each file once it is whole: its path, its summary, and whether it is the finest level.
using OnMeshFile = std::function<void(const std::string&, const v1::MeshSummary&, bool)>;

absl::Status SetOptions(const TessellateArguments& arguments, v1::TessellateRequest& request) {
  request.set_mask_gaps(arguments.mask_gaps);
  if (arguments.tolerance) request.set_tolerance(*arguments.tolerance);
  if (arguments.angle) request.set_angle_tolerance(*arguments.angle);
  if (arguments.max_edge) request.set_max_edge(*arguments.max_edge);
  if (arguments.min_angle) request.set_min_angle(*arguments.min_angle);
  if (arguments.edges) request.set_edges(*arguments.edges);
  request.set_max_triangles(arguments.max_triangles);
  request.set_levels(arguments.levels);
  request.set_compress(arguments.compress);
  request.set_own_axes(arguments.own_axes);
  request.set_prove(arguments.prove);
  request.set_up(EnumValue<v1::UpAxis>("UP_AXIS_", arguments.up));
  return SetRegion(arguments.region, *request.mutable_region());
}

// Meshes one model, which may be several files.
absl::Status WriteMesh(const Invocation& invocation, const TessellateArguments& arguments,
                       const std::vector<std::string>& inputs, const std::string& output,
                       const OnMeshFile& on_file) {
  const std::optional<v1::MeshFormat> format =
      MeshFormatOf(arguments.format.empty() ? output : "mesh." + arguments.format);
  if (!format) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "cannot tell the format of %s; use .glb, .obj, .stl, .ply or .3mf", output));
  }
  int level = std::max(arguments.levels, 1) - 1;
  const auto path = [&] {
    if (level <= 0) return output;
    return std::string(output).insert(output.size() - EndingOf(output).size(),
                                      absl::StrFormat(".lod%d", level));
  };
  auto file = OutputFile::Create(path());
  BATTEN_TRY(file.status());
  v1::TessellateRequest request;
  request.set_format(*format);
  BATTEN_TRY(SetOptions(arguments, request));
  v1::ModelSource& source = *request.mutable_model();
  BATTEN_TRY(inputs.size() == 1 ? invocation.SetSource(inputs[0], source)
                                : invocation.AttachModelFiles(inputs, *source.mutable_files()));
  if (arguments.cad.given()) {
    if (!source.has_files())
      return absl::InvalidArgumentError(
          "--sew, --reader, --text-encoding and --keep-hidden apply to a file; a stored model is "
          "sewn as it is imported");
    SetCad(arguments.cad, *source.mutable_files());
  }
  return invocation.client().Tessellate(request, [&](const v1::TessellateResponse& response) {
    if (!response.has_summary() && !response.has_level_summary())
      return (*file)->Write(response.file_data());
    BATTEN_TRY((*file)->Commit());
    on_file(path(), response.has_summary() ? response.summary() : response.level_summary(),
            response.has_summary());
    if (response.has_summary()) return absl::OkStatus();
    --level;
    file->reset();
    file = OutputFile::Create(path());
    return file.status();
  });
}

std::string WroteLine(const std::string& path, const v1::MeshSummary& summary, bool proves) {
  return absl::StrFormat("wrote %s: %s%s%s\n", path, MeshLine(summary),
                         summary.has_max_edge()
                             ? absl::StrFormat("; sides up to %.4g, angles from %.3g degrees",
                                               summary.max_edge(), summary.min_angle())
                             : "",
                         proves && summary.error_proved() ? "; the error is proved" : "");
}

bool IsMet(const v1::MeshSummary& summary, bool proves) {
  return summary.tolerance_met() && (summary.error_proved() || !proves);
}

// Without its folders, and without its ending and that of a compressed file.
std::string StemOf(const std::string& input) {
  const fs::path path(input);
  if (std::error_code ignored; !path.has_parent_path() && !fs::exists(path, ignored)) return input;
  return (EndingOf(input) == ".gz" ? path.stem() : path).stem();
}

// Replaces each folder by the CAD files in it.
absl::StatusOr<std::vector<std::string>> ListInputs(const std::vector<std::string>& given) {
  constexpr auto kEndings =
      std::to_array<std::string_view>({".step", ".stp", ".p21", ".stpz", ".iges", ".igs", ".brep"});
  std::vector<std::string> inputs;
  for (const std::string& each : given) {
    std::error_code error;
    if (!fs::is_directory(each, error)) {
      inputs.push_back(each);
      continue;
    }
    const auto first = std::ssize(inputs);
    for (const fs::path& path : fs::directory_iterator(each, error)) {
      const std::string ending = EndingOf(EndingOf(path) == ".gz" ? path.stem() : path);
      if (std::ranges::count(kEndings, ending) > 0 && !path.filename().string().starts_with('.'))
        inputs.push_back(path);
    }
    if (std::ssize(inputs) == first)
      return absl::InvalidArgumentError(
          absl::StrFormat("%s holds no STEP, IGES or BREP files", each));
    std::sort(inputs.begin() + first, inputs.end());
  }
  return inputs;
}

absl::StatusOr<v1::Conversions> PlanFolder(const TessellateArguments& arguments) {
  const auto inputs = ListInputs(arguments.models);
  BATTEN_TRY(inputs.status());
  v1::Conversions plan;
  std::map<std::string, std::string> sources;
  for (const std::string& input : *inputs) {
    v1::Conversion& entry = *plan.add_files();
    entry.set_input(input);
    entry.set_output(fs::path(arguments.output) /
                     (StemOf(input) + "." + (arguments.format.empty() ? "glb" : arguments.format)));
    if (const auto [other, added] = sources.emplace(entry.output(), input); !added)
      return absl::InvalidArgumentError(absl::StrFormat("%s and %s would both be written as %s",
                                                        other->second, input, entry.output()));
    if (std::error_code ignored; fs::equivalent(input, entry.output(), ignored))
      return absl::InvalidArgumentError(
          absl::StrFormat("%s would be replaced by its own mesh; choose another folder", input));
  }
  std::error_code error;
  fs::create_directories(arguments.output, error);
  if (error)
    return absl::InvalidArgumentError(
        absl::StrFormat("cannot make %s: %s", arguments.output, error.message()));
  return plan;
}

void Report(Invocation& invocation, const v1::Conversion& entry, bool proves) {
  invocation.ClearProgress();
  if (!entry.error().empty()) {
    absl::FPrintF(stderr, "batten: %s: %s\n", OnOneLine(entry.input()), OnOneLine(entry.error()));
    return;
  }
  if (!invocation.json())
    invocation.Print(entry, WroteLine(entry.output(), entry.summary(), proves));
  invocation.NoteTolerance(IsMet(entry.summary(), proves));
  google::protobuf::RepeatedPtrField<std::string> warnings;
  for (const std::string& warning : entry.summary().warnings())
    warnings.Add(entry.input() + ": " + warning);
  invocation.Warn(warnings);
}

// A file that fails does not stop the others, unless the server cannot be used at all.
absl::Status WriteFolder(Invocation& invocation, const TessellateArguments& arguments) {
  auto plan = PlanFolder(arguments);
  BATTEN_TRY(plan.status());
  BATTEN_TRY(invocation.client().GetStatus().status());
  auto& entries = *plan->mutable_files();
  std::atomic<int> next = 0;
  std::mutex printing;
  int failed = 0;
  const auto work = [&] {
    for (int index = next++; index < entries.size(); index = next++) {
      v1::Conversion& entry = entries[index];
      const absl::Status status =
          WriteMesh(invocation, arguments, {entry.input()}, entry.output(),
                    [&](const std::string& /*path*/, const v1::MeshSummary& summary,
                        bool /*finest*/) { *entry.mutable_summary() = summary; });
      const std::scoped_lock lock(printing);
      if (!status.ok()) {
        ++failed;
        entry.clear_output();
        entry.clear_summary();
        entry.set_error(
            absl::StrFormat("%s: %s", absl::StatusCodeToString(status.code()), status.message()));
      }
      Report(invocation, entry, arguments.prove);
    }
  };
  const size_t jobs =
      arguments.jobs > 0 ? arguments.jobs : std::clamp(std::thread::hardware_concurrency(), 2U, 8U);
  {
    std::vector<std::jthread> helpers;
    while (helpers.size() + 1 < std::min<size_t>(jobs, entries.size())) helpers.emplace_back(work);
    work();
  }
  invocation.Print(*plan, absl::StrFormat("%d of %s written\n", entries.size() - failed,
                                          Counted(entries.size(), "file")));
  return failed == 0 ? absl::OkStatus()
                     : absl::AbortedError(Counted(failed, "file") + " could not be meshed");
}

}  // namespace

absl::Status RunTessellate(Invocation& invocation, const TessellateArguments& arguments) {
  if (std::error_code ignored;
      arguments.output.ends_with('/') || fs::is_directory(arguments.output, ignored))
    return WriteFolder(invocation, arguments);
  if (const auto named = MeshFormatOf(arguments.output);
      named && !arguments.format.empty() && named != MeshFormatOf("mesh." + arguments.format))
    return absl::InvalidArgumentError(
        absl::StrFormat("--format is %s, but the file is %s", arguments.format, arguments.output));
  return WriteMesh(invocation, arguments, arguments.models, arguments.output,
                   [&](const std::string& path, const v1::MeshSummary& summary, bool finest) {
                     // With --json there is one object, for the finest level.
                     if (path != "-" && (finest || !invocation.json()))
                       invocation.Print(
                           summary, WroteLine(path, summary, arguments.prove) + FaceLines(summary));
                     if (!finest) return;
                     invocation.NoteTolerance(IsMet(summary, arguments.prove));
                     invocation.Warn(summary.warnings());
                   });
}

}  // namespace batten::cli
