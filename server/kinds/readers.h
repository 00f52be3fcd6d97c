// The files that hold a whole model. Any others are taken for rasters.

#ifndef SERVER_KINDS_READERS_H_
#define SERVER_KINDS_READERS_H_

#include <filesystem>
#include <optional>
#include <span>

#include "server/formats/cad_process.h"
#include "server/kinds/model.h"

namespace batten {

// As ModelFiles describes them.
struct StepOptions {
  bool tries_own_reader = true;
  bool tries_occt = true;
  std::string text_encoding;
  bool keep_hidden = false;
};

// What a reader may need besides its file.
struct Reading {
  Compute& compute;
  const formats::CadReader& cad_reader;
  std::optional<double> sew_tolerance;
  Job& job;
  StepOptions step;
};

// By its ending.
bool IsModelFile(const std::filesystem::path& path);

// Reads one such file, or an assembly in several, or joins the patches of several. Errors name the
// file.
absl::StatusOr<Model> ReadModelFiles(const Reading& reading,
                                     std::span<const std::filesystem::path> paths);

}  // namespace batten

#endif  // SERVER_KINDS_READERS_H_
