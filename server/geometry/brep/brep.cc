#include "server/geometry/brep/brep.h"

#include <utility>

#include "server/base/parallel.h"
#include "server/geometry/brep/extremes.h"

namespace batten::brep {
namespace {

class FacePatch final : public Patch {
 public:
  FacePatch(std::shared_ptr<const Brep> model, int face) : model_(std::move(model)), face_(face) {
    const Eigen::AlignedBox2d& box = model_->faces()[face].parameters;
    for (const int axis : {0, 1}) {
      std::vector<double>& breaks = axes_[axis].breaks;
      breaks = {0, 1};
      if (!(box.min()[axis] < box.max()[axis])) continue;
      breaks = {box.min()[axis], box.max()[axis]};
      axes_[axis].creases = model_->faces()[face].creases[axis];
      breaks.insert(breaks.begin() + 1, axes_[axis].creases.begin(), axes_[axis].creases.end());
    }
  }

  std::span<const ParameterAxis> axes() const override { return axes_; }
  int dimension() const override { return 3; }
  Box Bound(const Box& /*region*/) const override { return ToBox(model_->faces()[face_].bounds); }

  absl::StatusOr<Buffer> EvaluatePoints(Compute& compute, std::span<const double> points,
                                        int order) const override {
    if (const std::string& defect = model_->faces()[face_].defect; !defect.empty())
      return Error(absl::StatusCode::kFailedPrecondition, "face %d: %s", face_, defect);
    if (order > 2) return InvalidArgument("derivatives is %d; a CAD face gives up to 2", order);
    const int groups = kernels::DerivativeCount(2, order);
    Buffer rows = compute.Acquire<double>(points.size() / 2 * groups * 3);
    double* out = rows.as<double>().data();
    const Geometry& geometry = model_->geometry();
    for (size_t i = 0; i < points.size(); i += 2) {
      const auto jet =
          geometry.table().Surface(geometry.surface(face_), points[i], points[i + 1], order > 1);
      for (int k = 0; k < groups; ++k) out = std::copy_n(jet[k].begin(), 3, out);
    }
    return rows;
  }

  absl::StatusOr<Buffer> EvaluateGrid(Compute& compute, GridValues grid, int order) const override {
    return EvaluatePoints(compute, kernels::GridPoints(grid), order);
  }

 private:
  std::shared_ptr<const Brep> model_;
  int face_;
  std::array<ParameterAxis, 2> axes_;
};

size_t ControlCount(const Shape& shape) {
  return shape.profile.empty() ? shape.nurbs.control_points.size() / shape.nurbs.dimension
                               : ControlCount(shape.profile[0]);
}

}  // namespace

absl::StatusOr<std::shared_ptr<const Brep>> Brep::Create(Definition definition, Job& job) {
  ASSIGN_OR_RETURN(const int vertices, Normalize(definition));
  std::shared_ptr<Brep> model(new Brep(std::move(definition)));
  const Definition& given = model->definition_;
  ASSIGN_OR_RETURN(model->geometry_, Geometry::Create(given));
  model->faces_.resize(given.faces.size());
  model->edges_.resize(given.edges.size());
  RETURN_IF_ERROR(ParallelFor(given.faces.size(), [&](size_t face) {
    model->faces_[face] = FaceProfile::Of(given, model->geometry_, static_cast<int>(face));
    return job.Check();
  }));
  RETURN_IF_ERROR(ParallelFor(given.edges.size(), [&](size_t edge) {
    model->edges_[edge] = EdgeProfile::Of(given, model->geometry_, static_cast<int>(edge));
    return std::isfinite(model->edges_[edge].length)
               ? job.Check()
               : InvalidArgument("edges[%d] leaves the range of numbers", edge);
  }));
  model->FindVertices(vertices);
  RETURN_IF_ERROR(model->Assemble(job));
  return model;
}

void Brep::FindVertices(int count) {
  std::vector<Eigen::AlignedBox3d> boxes(count);
  for (const Use& use : geometry_.uses()) {
    FaceProfile& face = faces_[use.face];
    if (!face.defect.empty()) continue;
    const Edge& edge = definition_.edges[use.trim->edge];
    boxes[edge.start].extend(geometry_.Follow(use, use.trim->stations.front()).point);
    boxes[edge.end].extend(geometry_.Follow(use, use.trim->stations.back()).point);
    for (const Probe& probe : edges_[use.trim->edge].probes) face.bounds.extend(probe.point);
  }
  for (const Eigen::AlignedBox3d& box : boxes)
    vertices_.push_back(box.isEmpty() ? Vec3::Zero() : Vec3(box.center()));
}

absl::Status Brep::Assemble(Job& job) {
  parts_.resize(definition_.parts.size());
  for (size_t face = 0; face < faces_.size(); ++face) {
    Part& part = parts_[definition_.PartOf(face)];
    part.faces.push_back(static_cast<int>(face));
    part.bounds.extend(faces_[face].bounds);
  }
  RETURN_IF_ERROR(ParallelFor(parts_.size(), [&](size_t part) -> absl::Status {
    for (const int face : parts_[part].faces) {
      ExtendToExtremes(definition_, geometry_, face, faces_[face], parts_[part].bounds);
      RETURN_IF_ERROR(job.Check());
    }
    return absl::OkStatus();
  }));
  std::vector<Instance> placed;
  for (const Node& node : definition_.nodes) {
    Instance instance{static_cast<int>(placed.size()), node.transform, node.colour};
    if (node.parent) {
      instance.transform = placed[*node.parent].transform * node.transform;
      if (!node.colour) instance.colour = placed[*node.parent].colour;
    }
    const double scale = ScaleOf(instance.transform);
    if (!Interval{1e-12, 1e12}.Contains(scale))
      return InvalidArgument("nodes[%d] is scaled by %g in all", placed.size(), scale);
    placed.push_back(instance);
    if (!node.part) continue;
    Part& part = parts_[*node.part];
    part.instances.push_back(instance);
    part.scale = std::max(part.scale, scale);
    if (!part.bounds.isEmpty()) bounds_.extend(part.bounds.transformed(instance.transform));
  }
  for (size_t i = 0; i < parts_.size(); ++i) {
    if (parts_[i].instances.empty()) return InvalidArgument("parts[%d] is placed by no node", i);
  }
  if (!bounds_.isEmpty()) return absl::OkStatus();
  return InvalidArgument("faces: none is usable; the first because %s", faces_[0].defect);
}

size_t Brep::control_count() const {
  size_t count = 0;
  for (const Face& face : definition_.faces) count += ControlCount(face.surface);
  return count;
}

size_t Brep::bytes() const {
  size_t probes = 0;
  for (const EdgeProfile& edge : edges_) probes += edge.probes.size();
  return 3 * geometry_.table().bytes() + probes * sizeof(Probe) + 1024 * faces_.size() +
         512 * (geometry_.uses().size() + definition_.nodes.size());
}

Patches Brep::FacePatches() const {
  Patches patches;
  for (size_t face = 0; face < faces_.size(); ++face)
    patches.push_back(std::make_shared<FacePatch>(shared_from_this(), static_cast<int>(face)));
  return patches;
}

Box ToBox(const Eigen::AlignedBox3d& box) {
  Box ranges;
  for (int k = 0; k < 3; ++k)
    ranges[k] = box.isEmpty() ? Interval{0, 0} : Interval{box.min()[k], box.max()[k]};
  return ranges;
}

}  // namespace batten::brep
