// What the fuzzers of CAD readers do with a model.

#ifndef TESTS_FUZZ_CAD_MESHING_H_
#define TESTS_FUZZ_CAD_MESHING_H_

#include <chrono>
#include <memory>

#include "server/geometry/brep/sewing.h"
#include "server/geometry/tessellate/brep/brep_tessellator.h"

namespace batten {

// A few bytes can rightly ask for millions of triangles.
class BriefJob final : public Job {
 public:
  absl::Status Check() const override {
    return std::chrono::steady_clock::now() < end_ ? absl::OkStatus() : absl::CancelledError();
  }

 private:
  std::chrono::steady_clock::time_point end_ =
      std::chrono::steady_clock::now() + std::chrono::milliseconds(300);
};

inline absl::StatusOr<std::shared_ptr<const brep::Brep>> SewAndMesh(brep::Definition definition,
                                                                    Job& job) {
  static const auto compute = Compute::Create({.device = "none"}).value();
  RETURN_IF_ERROR(brep::Sew(definition, std::nullopt, job));
  ASSIGN_OR_RETURN(auto model, brep::Brep::Create(std::move(definition), job));
  const TessellationOptions options{model->bounds().diagonal().norm() / 30};
  ASSIGN_OR_RETURN(const auto tessellator,
                   TessellateBrep(*compute, model, options, {.edges = true}, job));
  RETURN_IF_ERROR(tessellator->Rest(job).status());
  return model;
}

}  // namespace batten

#endif  // TESTS_FUZZ_CAD_MESHING_H_
