#ifndef CLIENT_CLI_INVOCATION_H_
#define CLIENT_CLI_INVOCATION_H_

#include <string>
#include <vector>

#include <atomic>
#include "batten/client.h"
#include "client/cli/describe.h"
#include "client/cli/run.h"

namespace batten::cli {

// What every command has: the connection, and the terminal.
class Invocation {
 public:
  explicit Invocation(const GlobalArguments& arguments);

  const client::Client& client() const { return client_; }
  bool json() const { return json_; }

  // Prints `result` as JSON under --json, and otherwise `text`.
  void Print(const google::protobuf::Message& result, const std::string& text);
  void Warn(const google::protobuf::RepeatedPtrField<std::string>& warnings);
  // Prints a method's result, with `lines` between those of any model that it stored, and its
  // warnings.
  template <typename Result>
  void Report(const Result& result, const std::string& lines, bool tolerance_met) {
    const bool stored = !result.model().name().empty();
    Print(result, stored ? StoredLine(result.model()) + lines + Urls(result.model()) : lines);
    NoteTolerance(tolerance_met);
    Warn(result.warnings());
  }

  // Every command that has a tolerance says whether it was met, for --strict.
  void NoteTolerance(bool met) { missed_tolerance_ |= !met; }
  bool missed_tolerance() const { return missed_tolerance_; }
  // Draws a bar on standard error, if that is a terminal.
  void ShowProgress(const std::string& stage, double fraction);
  void ClearProgress();

  // Lines with the model's URL in the viewer, and those that map clients take if it has a place on
  // maps.
  std::string Urls(const v1::Model& model) const;

  // A MODEL argument: a file if there is one at that path, else NAME or NAME@REVISION.
  absl::Status SetSource(const std::string& argument, v1::ModelSource& source) const;

  // Whether an argument that may be points or a model is the former: a file that holds no splines.
  static bool IsPointsFile(const std::string& argument);

  // "-" is standard input.
  absl::Status AttachFile(const std::string& path, v1::File& file) const;

  // Attaches model files, with the sidecars that lie beside them.
  absl::Status AttachModelFiles(const std::vector<std::string>& paths, v1::ModelFiles& files) const;

 private:
  std::string server_;
  bool json_;
  bool local_;
  std::atomic<bool> showing_progress_ = false;
  bool missed_tolerance_ = false;
  client::Client client_;
};

// Reads I/N.
absl::StatusOr<v1::Shard> ParseShard(const std::string& argument);

// Reads NAME or NAME@REVISION.
absl::StatusOr<v1::ModelReference> ParseReference(const std::string& argument);

}  // namespace batten::cli

#endif  // CLIENT_CLI_INVOCATION_H_
