#include "server/geometry/blending/local.h"

#include <cmath>
#include <utility>

#include "absl/strings/str_join.h"
#include "server/geometry/core/numbers.h"

namespace batten {

std::vector<size_t> Local::counts() const {
  std::vector<size_t> counts(degrees.size());
  std::ranges::transform(degrees, counts.begin(), [](int degree) { return degree + 1; });
  return counts;
}

absl::Status ValidateNumbers(const Local& local, size_t points, int dimension) {
  if (local.control_points.size() != points * dimension) {
    return InvalidArgument(
        "control_points has %d numbers, but degrees %s call for %d points of %d coordinates",
        local.control_points.size(), absl::StrJoin(local.degrees, ", "), points, dimension);
  }
  RETURN_IF_ERROR(CheckFinite("control_points", local.control_points));
  RETURN_IF_ERROR(CheckWeights("weights", local.weights, points));
  RETURN_IF_ERROR(CheckWeights("local_weights", local.local_weights, points));
  if (local.arc_rate && !Interval{0, 1e30}.Contains(*local.arc_rate))
    return InvalidArgument("arc.rate is %g; it must be from 0 to 1e30", *local.arc_rate);
  return CheckWeight("weight", local.weight);
}

absl::StatusOr<Local> OsculatingArc(std::span<const double> jet) {
  Local arc{.degrees = {2}, .control_points = {jet.begin(), jet.end()}};
  Eigen::Map<RowMatrix> rows(arc.control_points.data(), 3, std::ssize(jet) / 3);
  const double speed = rows.row(1).norm();
  if (!(speed > 0)) return InvalidArgument("velocity is 0, which determines no arc");
  rows.row(2) -= rows.row(2).dot(rows.row(1)) / (speed * speed) * rows.row(1);
  arc.arc_rate = rows.row(2).norm() / speed;
  return arc;
}

Local AdvancedArc(const Local& arc, double step) {
  const double rate = arc.arc_rate.value_or(0);
  const double angle = rate * step / 2;
  const double chord = angle == 0 ? step : step * std::sin(angle) / angle;
  const double along = chord * std::cos(angle);
  const double cosine = std::cos(2 * angle);
  Local advanced = arc;
  TensorArray jet{{3}, arc.control_points.size() / 3, arc.control_points};
  jet.Multiply(
      0, Eigen::MatrixXd{
             {1, along, chord * chord / 2}, {0, cosine, along}, {0, -rate * rate * along, cosine}});
  advanced.control_points = std::move(jet.values);
  return advanced;
}

TensorArray HomogeneousNet(const Local& local, int dimension) {
  TensorArray net;
  HomogeneousNet(local, dimension, net);
  return net;
}

void HomogeneousNet(const Local& local, int dimension, TensorArray& net) {
  const size_t points = local.control_points.size() / dimension;
  net.counts.clear();
  for (const int degree : local.degrees) net.counts.push_back(degree + 1);
  net.width = 5;
  net.values.assign(5 * points, 0);
  for (size_t i = 0; i < points; ++i) {
    const double weight = local.WeightOf(i);
    for (int k = 0; k < dimension; ++k)
      net.values[5 * i + k] = weight * local.control_points[i * dimension + k];
    if (local.arc_rate && i > 0) continue;
    net.values[5 * i + 3] = weight;
    net.values[5 * i + 4] = local.local_weights.empty() ? 1 : local.local_weights[i];
  }
}

void MapNet(Local& local, int dimension, size_t axis, const Eigen::MatrixXd& matrix) {
  const double weight = std::exchange(local.weight, 1);
  TensorArray net = HomogeneousNet(local, dimension);
  net.Multiply(axis, matrix);
  const size_t points = Product(net.counts);
  local.weight = weight;
  local.degrees[axis] = static_cast<int>(matrix.rows()) - 1;
  local.control_points.resize(points * dimension);
  for (std::vector<double>* weights : {&local.weights, &local.local_weights}) {
    if (!weights->empty()) weights->resize(points);
  }
  for (size_t i = 0; i < points; ++i) {
    const double* point = &net.values[5 * i];
    for (int k = 0; k < dimension; ++k)
      local.control_points[i * dimension + k] = point[k] / point[3];
    if (!local.weights.empty()) local.weights[i] = point[3] / point[4];
    if (!local.local_weights.empty()) local.local_weights[i] = point[4];
  }
}

void ExtendBound(const Local& local, int dimension, double reach, Box& box) {
  const std::vector<double>& points = local.control_points;
  for (int k = 0; k < dimension; ++k) {
    if (!local.arc_rate) {
      Interval range;
      for (size_t i = k; i < points.size(); i += dimension) range.Extend(points[i]);
      box[k].Extend(range);
      continue;
    }
    const double rate = *local.arc_rate;
    const double along = std::abs(points[dimension + k]) * std::min(reach, 1 / rate);
    const double across =
        points[2 * dimension + k] * std::min(reach * reach / 2, 2 / (rate * rate));
    box[k].Extend(
        {points[k] - along + std::min(across, 0.0), points[k] + along + std::max(across, 0.0)});
  }
}

void Move(Local& local, int dimension, const Motion& motion, const Eigen::Vector3d& own_centre) {
  for (size_t i = 0; i < local.control_points.size(); i += dimension) {
    motion.Apply(own_centre, std::span(local.control_points).subspan(i, dimension),
                 local.arc_rate && i > 0);
  }
}

void AddTo(Digest& digest, const Local& local) {
  digest.Add(local.control_points).Add(local.weights).Add(local.local_weights);
  digest.Add({local.weight, local.arc_rate.value_or(-1), 1.0 * local.degrees.front(),
              1.0 * local.degrees.back()});
}

}  // namespace batten
