#include <functional>
#include <utility>

#include "server/geometry/methods/construct/minimal.h"
#include "server/geometry/methods/construct/sweeps.h"
#include "server/geometry/methods/construct/translation.h"
#include "server/kinds/nurbs.h"
#include "server/operations/methods/inputs.h"
#include "server/operations/operations.h"

namespace batten::operations {
namespace {

constexpr double kUsualConstructShare = 1e-5;
constexpr size_t kMostSingularPoints = 1000;

absl::StatusOr<Vec3> ReadVector(const google::protobuf::RepeatedField<double>& numbers,
                                const char* field, const Vec3& usual) {
  if (numbers.empty()) return usual;
  if (numbers.size() != 3)
    return InvalidArgument("%s has %d numbers; it needs three", field, numbers.size());
  return Vec3(numbers.data());
}

class Constructor {
 public:
  Constructor(const Backend& backend, const v1::ConstructRequest& request, Job& job)
      : backend_(backend), compute_(backend.compute), request_(request), job_(job) {}

  absl::StatusOr<v1::ConstructResult> Run() {
    RETURN_IF_ERROR(CheckResultName(backend_, request_.name()));
    if (request_.has_tolerance()) RETURN_IF_ERROR(CheckTolerance(request_.tolerance()));
    result_.set_tolerance(request_.tolerance());
    result_.set_exact(true);
    RETURN_IF_ERROR(Make());
    ASSIGN_OR_RETURN(const Model model, MakeModel(std::move(patches_), units_));
    if (result_.tolerance() == 0) result_.set_tolerance(kUsualConstructShare * DiagonalOf(model));
    result_.set_tolerance_met(result_.max_error() <= result_.tolerance());
    if (!result_.tolerance_met()) result_.add_warnings("the tolerance was missed");
    ASSIGN_OR_RETURN(*result_.mutable_model(), backend_.Deliver(request_.name(), model, job_));
    return std::move(result_);
  }

 private:
  using Sweep = std::function<absl::StatusOr<NurbsDefinition>(size_t patch)>;

  absl::Status Make() {
    switch (request_.construction_case()) {
      case v1::ConstructRequest::kTranslation:
        return Translate(request_.translation());
      case v1::ConstructRequest::kMinimal:
        return Minimal(request_.minimal());
      case v1::ConstructRequest::kExtrude:
        return Extrude(request_.extrude());
      case v1::ConstructRequest::kRule:
        return Rule(request_.rule());
      case v1::ConstructRequest::kRevolve:
        return Revolve(request_.revolve());
      case v1::ConstructRequest::kThicken:
        return Thicken(request_.thicken());
      case v1::ConstructRequest::CONSTRUCTION_NOT_SET:
        break;
    }
    return InvalidArgument(
        "construction is missing; set translation, minimal, extrude, rule, revolve or thicken");
  }

  // Each point of a result is a mean of its sources' points, or one of them turned, so it errs no
  // more than they.
  absl::StatusOr<NurbsPatches> Read(const v1::ModelSource& source, const char* field) {
    ASSIGN_OR_RETURN(source_, ResolveSplines(backend_, source, field, job_));
    const std::string& units = source_->description.units();
    if (!units.empty() && !units_.empty() && units != units_)
      return InvalidArgument("a is in %s and b in %s; they must be in one unit", units_, units);
    if (units_.empty()) units_ = units;
    if (result_.tolerance() == 0)
      result_.set_tolerance(std::max(kUsualConstructShare * DiagonalOf(*source_), kSmallest));
    ASSIGN_OR_RETURN(NurbsInSpace own,
                     AsNurbsInSpace(compute_, *source_, result_.tolerance(), field, job_));
    if (own.converted) NoteApproximation(own.max_error);
    return std::move(own.patches);
  }

  void NoteApproximation(double error) {
    result_.set_exact(false);
    result_.set_max_error(std::max(result_.max_error(), error));
  }

  absl::Status Take(const construct::Surface& surface) {
    patches_.push_back(surface.nurbs);
    result_.set_max_error(std::max(result_.max_error(), surface.max_error));
    for (const auto& [at, extended] :
         std::span(surface.singular)
             .first(std::min(surface.singular.size(), kMostSingularPoints))) {
      ASSIGN_OR_RETURN(const Buffer place,
                       surface.nurbs->EvaluatePoints(compute_, {at.data(), 2}, 0));
      v1::SingularPoint& point = *result_.add_singular_points();
      point.mutable_parameters()->Add(at.begin(), at.end());
      point.mutable_position()->Add(place.as<double>().begin(), place.as<double>().end());
      point.set_extended(extended);
    }
    return absl::OkStatus();
  }

  absl::Status Translate(const v1::TranslationSurface& given) {
    ASSIGN_OR_RETURN(const NurbsPatches a, Read(given.a(), "a"));
    ASSIGN_OR_RETURN(const NurbsPatches b, Read(given.b(), "b"));
    if (a.size() != 1 || b.size() != 1 || a[0]->parameters() != 1 || b[0]->parameters() != 1)
      return InvalidArgument("a and b must each be one curve");
    ASSIGN_OR_RETURN(const construct::Surface surface,
                     construct::TranslationSurface(compute_, *a[0], *b[0]));
    return Take(surface);
  }

  absl::Status Minimal(const v1::MinimalSurface& given) {
    Rectangle domain = {Interval{-1, 1}, Interval{-1, 1}};
    if (!given.domain().empty() && given.domain_size() != 2)
      return InvalidArgument("domain has %d ranges; it needs those of u and v",
                             given.domain_size());
    for (int axis = 0; axis < given.domain_size(); ++axis)
      domain[axis] = {given.domain(axis).min(), given.domain(axis).max()};
    ASSIGN_OR_RETURN(
        const construct::Surface surface,
        construct::MinimalSurface(compute_, given.g(), given.h(), domain, given.offset()));
    return Take(surface);
  }

  absl::Status SweepEach(size_t count, const Sweep& sweep) {
    for (size_t i = 0; i < count; ++i) {
      const std::string prefix = count > 1 ? absl::StrFormat("patch %d: ", i) : "";
      ASSIGN_OR_RETURN(NurbsDefinition definition, Within(prefix, sweep(i)));
      ASSIGN_OR_RETURN(auto patch, Within(prefix, Nurbs::Create(std::move(definition))));
      if (patch->parameters() == 3) {
        ASSIGN_OR_RETURN(const JacobianCheck check,
                         Within(prefix + "the volume: ", CheckJacobian(compute_, *patch, job_)));
        AddJacobian(check, *result_.mutable_jacobian());
      }
      patches_.push_back(std::move(patch));
    }
    return absl::OkStatus();
  }

  absl::Status Extrude(const v1::Extrusion& given) {
    ASSIGN_OR_RETURN(const Vec3 vector, ReadVector(given.vector(), "vector", Vec3::Zero()));
    ASSIGN_OR_RETURN(const NurbsPatches base, Read(given.model(), "model"));
    return SweepEach(base.size(),
                     [&](size_t i) { return construct::Extrude(base[i]->definition(), vector); });
  }

  absl::Status Rule(const v1::Ruling& given) {
    ASSIGN_OR_RETURN(const NurbsPatches a, Read(given.a(), "a"));
    ASSIGN_OR_RETURN(const NurbsPatches b, Read(given.b(), "b"));
    if (a.size() != b.size())
      return InvalidArgument("a has %d patches and b %d; they need as many", a.size(), b.size());
    return SweepEach(a.size(), [&](size_t i) {
      return construct::Rule(a[i]->definition(), b[i]->definition());
    });
  }

  absl::Status Revolve(const v1::Revolution& given) {
    ASSIGN_OR_RETURN(const Vec3 axis, ReadVector(given.axis(), "axis", Vec3::UnitZ()));
    ASSIGN_OR_RETURN(const Vec3 centre, ReadVector(given.centre(), "centre", Vec3::Zero()));
    ASSIGN_OR_RETURN(const NurbsPatches base, Read(given.model(), "model"));
    return SweepEach(base.size(), [&](size_t i) {
      return construct::Revolve(base[i]->definition(), centre, axis,
                                given.has_angle() ? given.angle() : 360);
    });
  }

  // The offsets are those of the model itself, since a copy's normals would err more than its
  // points.
  absl::Status Thicken(const v1::Thickening& given) {
    if (!(std::abs(given.thickness()) > 0 && std::abs(given.thickness()) < kLargest))
      return InvalidArgument("thickness is %g; it must be finite, and not 0", given.thickness());
    ASSIGN_OR_RETURN(const NurbsPatches base, Read(given.model(), "model"));
    if (base.size() > 1)
      result_.add_warnings(
          "patches are thickened one by one, so their volumes part or overlap where they met at an "
          "angle");
    return SweepEach(base.size(), [&](size_t i) -> absl::StatusOr<NurbsDefinition> {
      if (base[i]->parameters() != 2)
        return InvalidArgument("it is a curve; only surfaces can be thickened");
      std::array sides = {base[i], base[i]};
      for (int side = given.centred() ? 0 : 1; side < 2; ++side) {
        const double distance = given.thickness() * (given.centred() ? side - 0.5 : 1);
        ASSIGN_OR_RETURN(Converted<Nurbs> offset,
                         construct::Offset(compute_, *source_->patches()[i], distance,
                                           result_.tolerance(), job_));
        NoteApproximation(offset.max_error);
        sides[side] = std::move(offset.spline);
      }
      return construct::Rule(sides[0]->definition(), sides[1]->definition());
    });
  }

  const Backend& backend_;
  Compute& compute_;
  const v1::ConstructRequest& request_;
  Job& job_;
  // The last that was read.
  std::shared_ptr<const Model> source_;
  std::string units_;
  NurbsPatches patches_;
  v1::ConstructResult result_;
};

}  // namespace

absl::StatusOr<v1::ConstructResult> Construct(const Backend& backend,
                                              const v1::ConstructRequest& request, Job& job) {
  return Constructor(backend, request, job).Run();
}

}  // namespace batten::operations
