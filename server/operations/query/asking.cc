#include "server/operations/query/asking.h"

#include "server/formats/raster/geodesy.h"
#include "server/operations/model_source.h"

namespace batten::operations {

absl::StatusOr<std::unique_ptr<Subject>> ResolveSubject(const Backend& backend,
                                                        const v1::ModelSource& source,
                                                        const Subject::Options& options, Job& job) {
  RETURN_IF_ERROR(CheckTolerance(options.tolerance));
  ASSIGN_OR_RETURN(auto model, ResolveGeometry(backend, source, job));
  return Subject::Of(backend.compute, std::move(model), options, job);
}

double ToleranceFor(const Subject& subject, std::optional<double> asked, double share) {
  const query::Figure& figure = subject.figure();
  // Far from the origin, rounding alone may pass the share.
  const double rounding = 16 * query::SlackOf(figure.bounds.transformed(query::Transform(
                                   figure.FrameAt(figure.bounds.center()).linear())));
  return asked.value_or(
      subject.coarse_tolerance().value_or(std::max(share * figure.size(), rounding)));
}

absl::StatusOr<double> UnitScale(const std::string& from, const std::string& to, const char* what,
                                 google::protobuf::RepeatedPtrField<std::string>& assumptions) {
  if (from == to) return 1;
  if (from.empty() || to.empty()) {
    assumptions.Add(absl::StrFormat("only one has known units, so both were taken to be in %s",
                                    Printable(from + to, 40)));
    return 1;
  }
  const std::optional<std::string> own = ParseUnit(from);
  const std::optional<std::string> wanted = ParseUnit(to);
  if (!own || !wanted)
    return Error(absl::StatusCode::kFailedPrecondition, "%s cannot be converted from %s to %s",
                 what, Quoted(from), Quoted(to));
  if (*own != *wanted)
    assumptions.Add(absl::StrFormat("%s were converted from %s to %s", what, *own, *wanted));
  return MetresPerUnit(*own) / MetresPerUnit(*wanted);
}

absl::Status CheckSameCrs(const std::string& crs, const char* what, const Subject& subject,
                          const char* other) {
  const GridInfo* ground = subject.figure().ground();
  if (crs.empty() || ground == nullptr || ground->crs.empty() ||
      formats::HaveSamePlaces(crs, ground->crs))
    return absl::OkStatus();
  return Error(absl::StatusCode::kFailedPrecondition,
               "the CRS of %s is %s, but that of %s is %s; reproject one of them first", what,
               Quoted(crs), other, Quoted(ground->crs));
}

}  // namespace batten::operations
