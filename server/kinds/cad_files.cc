#include "server/kinds/cad_files.h"

#include <malloc.h>

#include <chrono>
#include <map>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/ascii.h"
#include "server/base/parallel.h"
#include "server/formats/named_file.h"
#include "server/formats/step/step_reader.h"
#include "server/formats/step/strings.h"
#include "server/geometry/brep/brep.h"
#include "server/geometry/brep/joining.h"
#include "server/geometry/brep/sewing.h"
#include "server/kinds/brep.h"
#include "server/kinds/forms.h"
#include "server/kinds/mesh.h"
#include "server/kinds/messages/brep_messages.h"

namespace batten {
namespace {

namespace fs = std::filesystem;

// The least that reading takes, over the size of the text.
constexpr double kStepMemoryRatio = 2;
// Reading more than this takes far longer than giving freed memory back to the system.
constexpr uint64_t kLargeText = 32 << 20;
constexpr int kDeepestReference = 32;
// A gap may be this many times the one that the reader measured, plus this share of its part.
constexpr double kMostGapGrowth = 3;
constexpr double kNegligibleShare = 2e-6;

// A job that also stops at the limit on the time for reading a file.
class TimedReading final : public Job {
 public:
  TimedReading(Job& outer, int seconds)
      : Job(outer.account()),
        outer_(outer),
        seconds_(seconds),
        end_(std::chrono::steady_clock::now() + std::chrono::seconds(seconds)) {}

  absl::Status Check() const override {
    if (std::chrono::steady_clock::now() > end_)
      return TooLarge("reading it took over the limit of %d s", seconds_);
    return outer_.Check();
  }
  absl::Status Reserve(double bytes, std::string_view purpose) override {
    return outer_.Reserve(bytes, purpose);
  }
  absl::Status ExpectLongWork() override { return outer_.ExpectLongWork(); }
  void Stop(const absl::Status& reason) override { outer_.Stop(reason); }
  void SetWaiting(bool waiting) override { outer_.SetWaiting(waiting); }

 private:
  Job& outer_;
  int seconds_;
  std::chrono::steady_clock::time_point end_;
};

// What either reader made of one file.
struct CadFile {
  formats::StepFile content;
  std::string units = "mm";
  // Instead of the content, if it has only curves.
  std::optional<v1::Model> curves;
};

absl::StatusOr<CadFile> ReadByOcct(const Reading& reading, const fs::path& path,
                                   const std::string& reason) {
  const char* format = formats::CadFormatOf(EndingOf(path));
  const absl::StatusOr<std::string> bytes =
      RunCadReader(reading.cad_reader, format, path, reading.step.keep_hidden, reading.job);
  if (absl::IsUnimplemented(bytes.status()) && !reason.empty())
    return Within(absl::StrFormat("Batten's own reader cannot take it, since %s; and ", reason),
                  bytes.status());
  RETURN_IF_ERROR(bytes.status());
  v1::Model message;
  if (!message.ParseFromString(*bytes))
    return absl::InternalError("the CAD reader's answer is damaged");
  if (!message.has_brep()) return CadFile{.curves = std::move(message)};
  CadFile file{.units = message.units()};
  ASSIGN_OR_RETURN(file.content.model, FromMessage(message.brep()));
  brep::MarkInvalidFaces(file.content.model);
  file.content.model.reader = "occt";
  file.content.model.reader_reason = Printable(reason, 300);
  return file;
}

absl::StatusOr<brep::Definition> ReadExcerpt(const Reading& reading, const fs::path& scratch,
                                             const std::string& text) {
  ASSIGN_OR_RETURN(const auto folder, ScratchFolder::Create(scratch));
  const fs::path path = folder->path() / "body.step";
  ASSIGN_OR_RETURN(File file, File::OpenForWriting(path));
  RETURN_IF_ERROR(file.Append(text));
  ASSIGN_OR_RETURN(CadFile read, ReadByOcct(reading, path, ""));
  if (read.curves) return InvalidArgument("it has no faces");
  return std::move(read.content.model);
}

// Sets `guess` to the encoding, if it had to be guessed. If the file is left to OCCT, it is
// rewritten in UTF-8.
absl::StatusOr<formats::StepFile> ReadByBatten(const Reading& reading, const fs::path& path,
                                               std::string& guess) {
  ASSIGN_OR_RETURN(const File file, File::OpenForReading(path));
  const double need = kStepMemoryRatio * static_cast<double>(file.size());
  if (need > std::ldexp(reading.cad_reader.memory_mib, 20))
    return TooLarge("reading it needs over the limit of %d MiB", reading.cad_reader.memory_mib);
  RETURN_IF_ERROR(reading.job.Reserve(need, "reading the STEP file"));
  // A model is many small blocks, which stay with the thread that made them once they are freed.
  const auto give_back_memory = [is_large = file.size() > kLargeText] {
    if (is_large) malloc_trim(0);
  };
  give_back_memory();
  const absl::Cleanup afterwards = give_back_memory;
  TimedReading timed(reading.job, reading.cad_reader.seconds);
  const Job::Scope scope(timed);
  ASSIGN_OR_RETURN(std::string text, ReadWhole(path, UINT32_MAX));
  ASSIGN_OR_RETURN(guess, formats::step::ToUtf8(text, reading.step.text_encoding));
  absl::StatusOr<formats::StepFile> read = absl::UnimplementedError("");
  formats::StepReading options{Printable(path.stem().string(), 256), reading.step.keep_hidden};
  if (reading.step.tries_occt)
    options.other_reader = std::bind_front(ReadExcerpt, std::cref(reading), path.parent_path());
  if (reading.step.tries_own_reader) read = formats::ReadStep(text, options);
  if (absl::IsUnimplemented(read.status()) && text.size() != file.size()) {
    std::error_code ignored;
    fs::remove(path, ignored);
    ASSIGN_OR_RETURN(File copy, File::OpenForWriting(path));
    RETURN_IF_ERROR(copy.Append(text));
  }
  return read;
}

absl::StatusOr<CadFile> ReadCadFile(const Reading& reading, const fs::path& path) {
  RETURN_IF_ERROR(brep::CheckSewTolerance(reading.sew_tolerance));
  if (!IsStepFile(path)) return ReadByOcct(reading, path, "");
  reading.job.Report("reading", 0);
  std::string guess;
  absl::StatusOr<formats::StepFile> own = ReadByBatten(reading, path, guess);
  CadFile file;
  if (absl::IsUnimplemented(own.status()) && reading.step.tries_occt) {
    ASSIGN_OR_RETURN(file, ReadByOcct(reading, path, std::string(own.status().message())));
  } else {
    ASSIGN_OR_RETURN(file.content, std::move(own));
  }
  if (!guess.empty() && !file.content.mesh)
    file.content.model.warnings.push_back(
        absl::StrFormat("its names are not in UTF-8, and were taken for %s; text_encoding "
                        "(--text-encoding) names another",
                        guess));
  return file;
}

// Batten's own reader has seen to its solids.
bool NeedsSewing(const brep::Definition& model) {
  return model.reader != "batten" || !std::ranges::all_of(model.shells, &brep::Shell::solid);
}

absl::StatusOr<Model> CadModelOf(const Reading& reading, CadFile file) {
  if (file.curves) return FromMessage(*file.curves, reading.job);
  if (file.content.mesh) return MakeModel(*std::move(file.content.mesh), reading.job);
  brep::Definition& model = file.content.model;
  if (const auto& missing = file.content.references; !missing.empty()) {
    const std::string first = Quoted(missing[0].file);
    if (model.faces.empty())
      return InvalidArgument(
          "its parts are in other files, such as %s, which are not followed unless they are sent "
          "with it",
          first);
    model.warnings.push_back(absl::StrFormat(
        "%d references to files that were not sent with it were not followed; the first is to %s",
        missing.size(), first));
  }
  if (NeedsSewing(model)) RETURN_IF_ERROR(brep::Sew(model, reading.sew_tolerance, reading.job));
  return MakeModel(std::move(model), file.units, reading.job);
}

// A model looks at its faces and edges afresh, and at other points than the reader did. Returns
// what it found that the reader did not expect, or nothing.
std::string DoubtAbout(const brep::Brep& model, bool was_sewn) {
  for (size_t face = 0; face < model.faces().size(); ++face) {
    if (!model.faces()[face].defect.empty())
      return absl::StrFormat("face %d: %s", face, model.faces()[face].defect);
  }
  if (was_sewn) return "";
  const brep::Definition& given = model.definition();
  for (const brep::Use& use : model.geometry().uses()) {
    const double gap = model.edges()[use.trim->edge].gap;
    const double expected = given.edges[use.trim->edge].tolerance;
    if (gap > kMostGapGrowth * expected +
                  kNegligibleShare * model.PartOf(use.face).bounds.diagonal().norm())
      return absl::StrFormat("face %d is %.3g from a neighbour, where %.3g was expected", use.face,
                             2 * gap, expected);
  }
  return "";
}

// A file's name without its folders, in lower case, and without the ending of a compressed one.
std::string KeyOf(const std::string& name) {
  std::string key = absl::AsciiStrToLower(name.substr(name.find_last_of("/\\") + 1));
  if (key.ends_with(".stpz")) key.pop_back();
  return key;
}

// Puts the trees of the files that an assembly refers to under its nodes.
class Grafter {
 public:
  // `files` must outlive this.
  explicit Grafter(std::map<std::string, CadFile>& files) : files_(files) {}

  absl::StatusOr<CadFile> Run(const std::string& top) && {
    RETURN_IF_ERROR(Graft(top, std::nullopt, 0));
    if (first_parts_.size() < files_.size())
      return InvalidArgument("files has STEP files that refer to each other in a circle");
    return std::move(whole_);
  }

 private:
  absl::Status TakeParts(const std::string& key, brep::Definition& own) {
    brep::Definition& model = whole_.content.model;
    for (const std::string& warning : own.warnings)
      model.warnings.push_back(absl::StrFormat("%s: %s", Printable(key, 120), warning));
    if (model.source_units.empty()) model.source_units = own.source_units;
    if (model.reader != "occt")
      std::tie(model.reader, model.reader_reason) = std::pair(own.reader, own.reader_reason);
    first_parts_[key] = joiner_.Add(
        {std::move(own.faces), std::move(own.edges), std::move(own.shells), std::move(own.parts)});
    return model.faces.size() > brep::kMaxFaces
               ? TooLarge("the assembly has over %d faces", brep::kMaxFaces)
               : absl::OkStatus();
  }

  absl::Status Graft(const std::string& key, std::optional<int> holder, int depth) {
    if (depth > kDeepestReference)
      return InvalidArgument("files refer to each other over %d deep, or in a circle",
                             kDeepestReference);
    formats::StepFile& file = files_.at(key).content;
    if (!first_parts_.contains(key)) RETURN_IF_ERROR(TakeParts(key, file.model));
    std::vector<brep::Node>& nodes = whole_.content.model.nodes;
    // A file's only root is the product that the holder already stands for.
    const bool merges =
        holder && std::ranges::count_if(file.model.nodes,
                                        [](const brep::Node& node) { return !node.parent; }) == 1;
    std::vector<int> places;
    for (brep::Node node : file.model.nodes) {
      Pace(200);
      if (node.part) *node.part += first_parts_[key];
      if (merges && !node.parent) {
        brep::Node& merged = nodes[places.emplace_back(holder.value_or(0))];
        merged.part = node.part;
        merged.transform = merged.transform * node.transform;
        if (merged.name.empty()) merged.name = node.name;
        if (!merged.colour) merged.colour = node.colour;
        continue;
      }
      node.parent = node.parent ? places[*node.parent] : holder;
      places.push_back(static_cast<int>(nodes.size()));
      nodes.push_back(std::move(node));
    }
    visits_ += 1 + places.size();
    if (nodes.size() > brep::kMaxNodes || visits_ > 4 * brep::kMaxNodes)
      return TooLarge("the assembly has over %d nodes", brep::kMaxNodes);
    for (const formats::step::Reference& reference : file.references) {
      if (files_.contains(KeyOf(reference.file))) {
        RETURN_IF_ERROR(Graft(KeyOf(reference.file), places[reference.node], depth + 1));
      } else {
        whole_.content.references.push_back(reference);
      }
    }
    return absl::OkStatus();
  }

  std::map<std::string, CadFile>& files_;
  CadFile whole_;
  brep::PartJoiner joiner_{whole_.content.model};
  std::map<std::string, int> first_parts_;
  size_t visits_ = 0;
};

}  // namespace

bool IsStepFile(const fs::path& path) {
  const char* format = formats::CadFormatOf(EndingOf(path));
  return format != nullptr && std::string_view(format) == "step";
}

absl::StatusOr<Model> ReadCadModel(const Reading& reading, const fs::path& path) {
  ASSIGN_OR_RETURN(CadFile file, ReadCadFile(reading, path));
  const bool is_own = file.content.model.reader == "batten" && file.content.references.empty();
  const bool is_sewn = NeedsSewing(file.content.model);
  absl::StatusOr<Model> model = CadModelOf(reading, std::move(file));
  if (!is_own || !(model.ok() || absl::IsInvalidArgument(model.status()))) return model;
  const std::string doubt = model.ok() ? DoubtAbout(*model->content->cad(), is_sewn)
                                       : std::string(model.status().message());
  if (doubt.empty()) return model;
  if (!reading.step.tries_occt) return absl::UnimplementedError(doubt);
  Reading again = reading;
  again.step.tries_own_reader = false;
  absl::StatusOr<CadFile> second = ReadCadFile(again, path);
  // Its faults are reported with each mesh, so the first model is better than none.
  if (absl::IsUnimplemented(second.status())) return model;
  RETURN_IF_ERROR(second.status());
  second->content.model.reader_reason = doubt;
  return CadModelOf(reading, *std::move(second));
}

absl::StatusOr<std::optional<Model>> ReadStepAssembly(const Reading& reading,
                                                      std::span<const fs::path> paths) {
  std::vector<CadFile> read(paths.size());
  RETURN_IF_ERROR(ParallelFor(paths.size(), [&](size_t i) -> absl::Status {
    ASSIGN_OR_RETURN(read[i], Within(FilePrefix(paths[i]), ReadCadFile(reading, paths[i])));
    return absl::OkStatus();
  }));
  if (std::ranges::all_of(read, [](const CadFile& file) { return file.curves.has_value(); }))
    return std::nullopt;
  std::map<std::string, CadFile> files;
  std::map<std::string, fs::path> tops;
  for (size_t i = 0; i < paths.size(); ++i) {
    if (read[i].curves || read[i].content.mesh)
      return InvalidArgument(
          "%sit has no exact faces, so it cannot be a part of an assembly; import it alone",
          FilePrefix(paths[i]));
    const std::string key = KeyOf(paths[i].filename().string());
    if (!files.emplace(key, std::move(read[i])).second)
      return InvalidArgument("%stwo files have this name", FilePrefix(paths[i]));
    tops[key] = paths[i];
  }
  for (const auto& [key, file] : files) {
    for (const formats::step::Reference& reference : file.content.references)
      tops.erase(KeyOf(reference.file));
  }
  if (tops.empty())
    return InvalidArgument("files has STEP files that refer to each other in a circle");
  if (tops.size() > 1) {
    return InvalidArgument(
        "%sno other file refers to it, nor to %s; only the files of one assembly can be joined, so "
        "import it alone",
        FilePrefix(tops.begin()->second), Quoted(tops.rbegin()->second.filename().string()));
  }
  ASSIGN_OR_RETURN(CadFile whole, Grafter(files).Run(tops.begin()->first));
  ASSIGN_OR_RETURN(Model model,
                   Within(FilePrefix(tops.begin()->second), CadModelOf(reading, std::move(whole))));
  return model;
}

}  // namespace batten
