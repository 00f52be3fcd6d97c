#include "server/kinds/edits/point_edits.h"

#include <numbers>
#include <utility>

#include "server/geometry/blending/knot_insertion.h"
#include "server/geometry/core/patch_distance.h"
#include "server/geometry/core/space_view.h"
#include "server/geometry/nurbs/knot_insertion.h"
#include "server/kinds/blending.h"
#include "server/kinds/edits/edit_fields.h"
#include "server/kinds/nurbs.h"
#include "server/kinds/tin.h"
#include "server/kinds/triangles.h"

namespace batten {
namespace {

using Operation = v1::EditOperation;

absl::StatusOr<Motion> ReadMotion(const v1::Transform& transform, int dimension) {
  Motion motion;
  ASSIGN_OR_RETURN(motion.translation,
                   ReadVector("translation", transform.translation(), Vec3::Zero()));
  ASSIGN_OR_RETURN(const Vec3 centre, ReadVector("centre", transform.centre(), Vec3::Zero()));
  if (!transform.centre().empty()) motion.centre = centre;
  ASSIGN_OR_RETURN(
      const Vec3 scale,
      ReadVector("scale", transform.scale(),
                 Vec3::Constant(transform.scale_size() == 1 ? transform.scale(0) : 1)));
  ASSIGN_OR_RETURN(const Vec3 axis, ReadVector("axis", transform.axis(),
                                               Vec3(0, 0, transform.axis().empty() ? 1 : 0)));
  if (axis.isZero(0) || !std::isfinite(transform.angle()))
    return InvalidArgument("axis must not be zero, and angle must be finite");
  if (!transform.matrix().empty()) {
    if (transform.matrix_size() != 9)
      return InvalidArgument("matrix has %d numbers; it needs 9", transform.matrix_size());
    RETURN_IF_ERROR(CheckFinite("matrix", {transform.matrix().data(), 9}));
    motion.linear = Eigen::Matrix3d(transform.matrix().data()).transpose();
  }
  motion.linear =
      Eigen::AngleAxisd(transform.angle() * std::numbers::pi / 180, axis.stableNormalized()) *
      motion.linear * scale.asDiagonal();
  if (!motion.linear.bottomLeftCorner(3 - dimension, dimension).isZero(1e-14) ||
      !motion.translation.tail(3 - dimension).isZero(0))
    return InvalidArgument("translation or angle needs more coordinates than the patch's %d",
                           dimension);
  return motion;
}

// The places in a grid that an operation's index names.
absl::StatusOr<std::vector<GridIndex>> Select(const Operation& operation,
                                              std::span<const size_t> counts) {
  if (std::cmp_not_equal(operation.index_size(), counts.size()))
    return InvalidArgument("index has %d entries; here it needs %d", operation.index_size(),
                           counts.size());
  GridIndex first{};
  std::vector<size_t> taken(counts.begin(), counts.end());
  for (int axis = 0; axis < operation.index_size(); ++axis) {
    const int index = operation.index(axis);
    if (index == -1) continue;
    if (index < 0 || std::cmp_greater_equal(index, counts[axis]))
      return Error(absl::StatusCode::kOutOfRange,
                   "index[%d] is %d; it must be from 0 to %d, or -1 for all", axis, index,
                   counts[axis] - 1);
    first[axis] = index;
    taken[axis] = 1;
  }
  std::vector<GridIndex> places;
  ForEachIndex(taken, [&](const GridIndex& step) {
    places.push_back({first[0] + step[0], first[1] + step[1], first[2] + step[2]});
  });
  return places;
}

// What a transform or weight does, wherever the points are held.
class Action {
 public:
  static absl::StatusOr<Action> Create(const Operation& operation, int dimension) {
    Action action(operation, dimension);
    if (operation.has_weight()) {
      RETURN_IF_ERROR(CheckWeight("weight", operation.weight()));
    } else {
      ASSIGN_OR_RETURN(action.motion_,
                       Within("transform.", ReadMotion(operation.transform(), dimension)));
    }
    return action;
  }

  bool needs_own_centre() const { return motion_.needs_own_centre(); }

  // For one point of a net.
  void Apply(size_t point, const Vec3& own_centre, std::vector<double>& points,
             std::vector<double>& weights) const {
    if (operation_->has_weight()) {
      weights.resize(points.size() / dimension_, 1);
      weights[point] = operation_->weight();
    } else {
      motion_.Apply(own_centre, std::span(points).subspan(point * dimension_, dimension_));
    }
  }

  // For a point that belongs to no local.
  absl::Status ApplyAlone(size_t point, std::vector<double>& points,
                          std::vector<double>& weights) const {
    if (operation_->has_control_point())
      return InvalidArgument("control_point is for local functions; here index names the point");
    if (needs_own_centre())
      return InvalidArgument("transform.centre is needed to turn or scale single points");
    Apply(point, Vec3::Zero(), points, weights);
    return absl::OkStatus();
  }

  absl::Status Apply(Local& local, const Vec3& own_centre) const {
    if (operation_->has_control_point()) {
      const size_t count = local.arc_rate ? 0 : local.control_points.size() / dimension_;
      if (operation_->control_point() < 0 ||
          std::cmp_greater_equal(operation_->control_point(), count))
        return Error(absl::StatusCode::kOutOfRange, "control_point is %d, but the local has %d",
                     operation_->control_point(), count);
      Apply(operation_->control_point(), own_centre, local.control_points, local.weights);
    } else if (operation_->has_weight()) {
      local.weight = operation_->weight();
    } else {
      Move(local, dimension_, motion_, own_centre);
    }
    return absl::OkStatus();
  }

 private:
  Action(const Operation& operation, int dimension)
      : operation_(&operation), dimension_(dimension) {}

  const Operation* operation_;
  int dimension_;
  Motion motion_;
};

absl::Status CheckInsertion(const v1::KnotInsertion& insertion, const Patch& patch) {
  if (insertion.axis() < 0 || insertion.axis() >= patch.parameters())
    return InvalidArgument("axis is %d; the patch's are 0 to %d", insertion.axis(),
                           patch.parameters() - 1);
  if (!insertion.has_tolerance()) return absl::OkStatus();
  if (!insertion.approximate()) return InvalidArgument("tolerance is for an approximate insertion");
  return CheckTolerance(insertion.tolerance());
}

// One operation on one spline.
class PointEdit {
 public:
  PointEdit(Compute& compute, Job& job) : compute_(compute), job_(job) {}

  double max_error() const { return max_error_; }

  template <typename Spline>
  absl::Status Apply(const Operation& operation,
                     std::vector<std::shared_ptr<const Spline>>& patches) {
    RETURN_IF_ERROR(CheckPatch(operation.patch(), patches.size()));
    return Edit(patches[operation.patch()], operation);
  }

  // For a model of triangles.
  template <typename Spline>
  absl::Status Apply(const Operation& operation, std::shared_ptr<const Spline>& surface) {
    if (operation.has_insert_knot())
      return InvalidArgument("insert_knot: a model of triangles has no knots");
    if (operation.patch() != 0)
      return InvalidArgument(
          "patch does not apply to a model of triangles; index names the vertex");
    return Edit(surface, operation);
  }

 private:
  template <typename Spline>
  absl::Status Edit(std::shared_ptr<const Spline>& spline, const Operation& operation) {
    auto definition = spline->definition();
    RETURN_IF_ERROR(Change(*spline, operation, definition));
    ASSIGN_OR_RETURN(spline, Within("it leaves a model in which ",
                                    Remake(*spline, operation, std::move(definition))));
    return absl::OkStatus();
  }

  template <typename Spline, typename Definition>
  static absl::StatusOr<std::shared_ptr<const Spline>> Remake(const Spline& spline,
                                                              const Operation& operation,
                                                              Definition definition) {
    if constexpr (std::is_same_v<Spline, Blending>) {
      if (!operation.has_insert_knot()) return spline.WithLocals(std::move(definition.locals));
    }
    return Spline::Create(std::move(definition));
  }

  static absl::Status Change(const Nurbs& patch, const Operation& operation,
                             NurbsDefinition& definition) {
    if (operation.has_insert_knot()) {
      const v1::KnotInsertion& insertion = operation.insert_knot();
      RETURN_IF_ERROR(Within("insert_knot.", CheckInsertion(insertion, patch)));
      return Within("insert_knot.",
                    InsertKnot(definition, insertion.axis(), insertion.parameter()));
    }
    std::vector<size_t> counts(definition.axes.size());
    std::ranges::transform(definition.axes, counts.begin(), &NurbsAxis::control_count);
    ASSIGN_OR_RETURN(const Action action, Action::Create(operation, patch.dimension()));
    ASSIGN_OR_RETURN(const std::vector<GridIndex> places, Select(operation, counts));
    for (const GridIndex& place : places) {
      RETURN_IF_ERROR(action.ApplyAlone(FlatIndex(counts, place), definition.control_points,
                                        definition.weights));
    }
    return absl::OkStatus();
  }

  absl::Status Change(const Blending& patch, const Operation& operation,
                      BlendingDefinition& definition) {
    if (operation.has_insert_knot())
      return Within("insert_knot.", Insert(patch, operation.insert_knot(), definition));
    const std::vector<BlendingAxis>& axes = definition.axes;
    const std::vector<size_t> slots = definition.slot_counts();
    std::vector<size_t> knots(axes.size());
    std::ranges::transform(axes, knots.begin(), &BlendingAxis::knot_count);
    ASSIGN_OR_RETURN(const Action action, Action::Create(operation, patch.dimension()));
    ASSIGN_OR_RETURN(const std::vector<GridIndex> places, Select(operation, knots));
    for (const GridIndex& knot : places) {
      std::vector<double> parameters(axes.size());
      std::vector<size_t> own_slots(axes.size());
      GridIndex first{};
      for (size_t axis = 0; axis < axes.size(); ++axis) {
        parameters[axis] = axes[axis].knots[knot[axis]];
        first[axis] = axes[axis].FirstSlot(knot[axis]);
        own_slots[axis] = axes[axis].FirstSlot(knot[axis] + 1) - first[axis];
      }
      if (operation.has_control_point() && Product(own_slots) > 1)
        return absl::FailedPreconditionError(
            "control_point: the local of an exactly inserted knot can only be edited whole");
      Vec3 centre = Vec3::Zero();
      if (action.needs_own_centre()) {
        ASSIGN_OR_RETURN(const Buffer point, patch.EvaluatePoints(compute_, parameters, 0));
        std::ranges::copy(point.as<double>(), centre.data());
      }
      absl::Status status;
      ForEachIndex(own_slots, [&](const GridIndex& step) {
        const GridIndex slot = {first[0] + step[0], first[1] + step[1], first[2] + step[2]};
        status.Update(action.Apply(definition.locals[FlatIndex(slots, slot)], centre));
      });
      RETURN_IF_ERROR(status);
    }
    return absl::OkStatus();
  }

  static absl::Status Change(const BlendingTriangles& /*surface*/, const Operation& operation,
                             TrianglesDefinition& definition) {
    ASSIGN_OR_RETURN(const Action action, Action::Create(operation, 3));
    ASSIGN_OR_RETURN(const std::vector<GridIndex> places,
                     Select(operation, std::array{definition.vertices.size()}));
    for (const GridIndex& place : places) {
      TriangleVertex& vertex = definition.vertices[place[0]];
      RETURN_IF_ERROR(action.Apply(vertex.local, PointOf(vertex)));
    }
    return absl::OkStatus();
  }

  static absl::Status Change(const Tin& /*tin*/, const Operation& operation,
                             TinDefinition& definition) {
    if (operation.has_weight()) return InvalidArgument("weight: a TIN has none");
    ASSIGN_OR_RETURN(const Action action, Action::Create(operation, 3));
    ASSIGN_OR_RETURN(const std::vector<GridIndex> places,
                     Select(operation, std::array{definition.vertices.size() / 3}));
    std::vector<double> no_weights;
    for (const GridIndex& place : places)
      RETURN_IF_ERROR(action.ApplyAlone(place[0], definition.vertices, no_weights));
    return absl::OkStatus();
  }

  absl::Status Insert(const Blending& patch, const v1::KnotInsertion& insertion,
                      BlendingDefinition& definition) {
    RETURN_IF_ERROR(CheckInsertion(insertion, patch));
    const int axis = insertion.axis();
    ASSIGN_OR_RETURN(const size_t knot, InsertKnot(definition, axis, insertion.parameter()));
    if (!insertion.approximate()) return absl::OkStatus();
    Knots changed;
    for (const BlendingAxis& along : definition.axes) changed.push_back(along.knots);
    changed[axis] = {changed[axis][knot - 1], changed[axis][knot], changed[axis][knot + 1]};
    double least = INFINITY;
    for (int degree = DegreeAt(definition, axis, knot); degree <= kMaxLocalDegree; ++degree) {
      BlendingDefinition trial = definition;
      RETURN_IF_ERROR(Within("approximate: ", ApproximateSlots(trial, axis, knot, degree)));
      // A fitted weight may come out negative, and a high degree may not fit beside many slots.
      const absl::StatusOr<std::shared_ptr<const Blending>> copy = Blending::Create(trial);
      if (!copy.ok()) continue;
      ASSIGN_OR_RETURN(const PatchDistance distance,
                       MeasureDistance(compute_, patch, **copy, changed, job_));
      least = std::min(least, distance.largest);
      if (insertion.has_tolerance() && distance.largest > insertion.tolerance()) continue;
      max_error_ += distance.largest;
      definition = std::move(trial);
      return absl::OkStatus();
    }
    return Error(
        absl::StatusCode::kFailedPrecondition,
        "approximate: no local up to degree %d comes nearer than %g; insert the knot exactly",
        kMaxLocalDegree, least);
  }

  Compute& compute_;
  Job& job_;
  double max_error_ = 0;
};

// `Splines` is what the kind's MakeModel takes.
template <typename Splines>
class PointEditor final : public Editor {
 public:
  PointEditor(Compute& compute, const Model& model, Splines splines, Job& job)
      : compute_(compute), model_(model), splines_(std::move(splines)), job_(job) {}

  absl::StatusOr<double> Apply(const Operation& operation) override {
    PointEdit edit(compute_, job_);
    RETURN_IF_ERROR(edit.Apply(operation, splines_));
    return edit.max_error();
  }

  absl::StatusOr<Model> Finish() override {
    return MakeModel(splines_, model_.description.units());
  }

 private:
  Compute& compute_;
  const Model& model_;
  Splines splines_;
  Job& job_;
};

}  // namespace

std::unique_ptr<Editor> OpenPointEditor(Compute& compute, const Model& model, NurbsPatches patches,
                                        Job& job) {
  return std::make_unique<PointEditor<decltype(patches)>>(compute, model, std::move(patches), job);
}

std::unique_ptr<Editor> OpenPointEditor(Compute& compute, const Model& model,
                                        BlendingPatches patches, Job& job) {
  return std::make_unique<PointEditor<decltype(patches)>>(compute, model, std::move(patches), job);
}

std::unique_ptr<Editor> OpenPointEditor(Compute& compute, const Model& model,
                                        std::shared_ptr<const BlendingTriangles> surface,
                                        Job& job) {
  return std::make_unique<PointEditor<decltype(surface)>>(compute, model, std::move(surface), job);
}

std::unique_ptr<Editor> OpenPointEditor(Compute& compute, const Model& model,
                                        std::shared_ptr<const Tin> tin, Job& job) {
  return std::make_unique<PointEditor<decltype(tin)>>(compute, model, std::move(tin), job);
}

}  // namespace batten
