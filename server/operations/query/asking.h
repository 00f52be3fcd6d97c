// What the queries share in reading their requests and writing their results.

#ifndef SERVER_OPERATIONS_QUERY_ASKING_H_
#define SERVER_OPERATIONS_QUERY_ASKING_H_

#include <memory>
#include <optional>
#include <string>

#include "server/geometry/query/index.h"
#include "server/kinds/subject.h"
#include "server/operations/backend.h"

namespace batten::operations {

// The value of a proto3 optional field.
#define BATTEN_OPTIONAL(message, field) \
  ((message).has_##field() ? std::optional((message).field()) : std::nullopt)

absl::StatusOr<std::unique_ptr<Subject>> ResolveSubject(const Backend& backend,
                                                        const v1::ModelSource& source,
                                                        const Subject::Options& options, Job& job);

// The tolerance as asked, or that of a stand-in, or else this share of the subject's size.
double ToleranceFor(const Subject& subject, std::optional<double> asked, double share);

// What takes lengths from one unit to another. If either is unknown that is 1, and an assumption
// says so. `what` names those in the first.
absl::StatusOr<double> UnitScale(const std::string& from, const std::string& to, const char* what,
                                 google::protobuf::RepeatedPtrField<std::string>& assumptions);

// Returns FailedPrecondition if both CRSs are known, and differ.
absl::Status CheckSameCrs(const std::string& crs, const char* what, const Subject& subject,
                          const char* other);

// Adds what is to be said of a subject to a result, and of its index if there is one.
template <typename Result>
void AddNotes(const Subject& subject, const query::Index* index, Result& result,
              const std::string& prefix = "") {
  for (const std::string& note : subject.assumptions()) result.add_assumptions(prefix + note);
  for (const std::string& note : subject.warnings()) result.add_warnings(prefix + note);
  if (index == nullptr || index->whole() == nullptr) return;
  for (const std::string& note : index->whole()->assumptions) result.add_assumptions(prefix + note);
}

// Sets how a result stands to its tolerance. A miss that no warning explains gets `cause`.
template <typename Result>
void Conclude(double tolerance, double error, bool whole, const char* cause, Result& result) {
  result.set_tolerance(tolerance);
  result.set_max_error(error);
  result.set_tolerance_met(whole && error <= tolerance);
  if (!(error <= tolerance) && result.warnings().empty())
    result.add_warnings(absl::StrFormat("the error may be %.3g, past the tolerance of %.3g: %s",
                                        error, tolerance, cause));
}

inline void SetPoint(const Vec3& point, google::protobuf::RepeatedField<double>& field) {
  for (const double coordinate : point) field.Add(coordinate + 0.0);
}

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_QUERY_ASKING_H_
