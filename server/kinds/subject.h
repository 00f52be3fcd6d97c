#ifndef SERVER_KINDS_SUBJECT_H_
#define SERVER_KINDS_SUBJECT_H_

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "server/geometry/query/figure.h"
#include "server/kinds/model.h"

namespace batten {

// A model as queries see it.
class Subject {
 public:
  struct Options {
    // How far a stand-in for a TIN or a fractal may be from it. Default: 1e-3 of the diagonal.
    std::optional<double> tolerance;
    bool mask_gaps = false;
    // Whether it will be searched or cut, and not just evaluated. A TIN is then meshed.
    bool indexed = true;
  };

  // A stack must have its members. `compute` must outlive the result.
  static absl::StatusOr<std::unique_ptr<Subject>> Of(Compute& compute,
                                                     std::shared_ptr<const Model> model,
                                                     const Options& options, Job& job);

  const Model& model() const { return *model_; }
  const query::Figure& figure() const { return figure_; }
  const std::string& units() const { return model_->description.units(); }
  // The tolerance that a stand-in was made for, if there is one.
  std::optional<double> coarse_tolerance() const { return coarse_tolerance_; }
  // Whether some of the model is missing from the figure. A warning says what.
  bool partial() const { return partial_; }
  const std::vector<std::string>& assumptions() const { return assumptions_; }
  const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  explicit Subject(std::shared_ptr<const Model> model) : model_(std::move(model)) {}

  absl::Status TakeCells(Compute& compute, bool indexed);
  absl::Status TakeSplines(Compute& compute, const Options& options, Job& job);
  absl::Status MeshGraph(Compute& compute, double tolerance, Job& job);
  void NoteDefects();

  std::shared_ptr<const Model> model_;
  TriangleMesh mesh_;
  query::Figure figure_;
  std::optional<double> coarse_tolerance_;
  bool partial_ = false;
  std::vector<std::string> assumptions_;
  std::vector<std::string> warnings_;
};

}  // namespace batten

#endif  // SERVER_KINDS_SUBJECT_H_
