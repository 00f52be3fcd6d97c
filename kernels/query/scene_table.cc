#include "kernels/query/scene_table.h"

#include <bit>
#include <utility>

#include "kernels/query/nearest.cl.h"
#include "kernels/tensor/host_prelude.h"

namespace batten::kernels {
namespace scene {
namespace {

// NOLINTNEXTLINE(google-build-using-namespace): OpenCL C has no namespaces.
using namespace shapes;
using std::fabs;

// Each needs those before it.
// clang-format off
#include "kernels/brep/shapes.cl"
#include "kernels/query/surfaces.cl"
#include "kernels/query/trims.cl"
#include "kernels/query/cells.cl"
#include "kernels/query/descent.cl"
#include "kernels/query/quadrics.cl"
#include "kernels/query/tree.cl"
#include "kernels/query/rays.cl"
#include "kernels/query/nearest.cl"
// clang-format on

static_assert(sizeof(Cell) == (int{kCellSize} - kCellRanges) * sizeof(double));
static_assert(int{kBlockFace} == int{kCellFace});

OUTLINE void FindHeights(const double* grid, int column, int row, double* range) {
  Cell cell;
  BoundSpan(grid, column, row, &cell);
  const double reach =
      Dot(cell.extent, Sizes(Point(Z(cell.axes[0]), Z(cell.axes[1]), Z(cell.axes[2]))));
  range[0] = Z(cell.middle) - reach;
  range[1] = Z(cell.middle) + reach;
}

}  // namespace
}  // namespace scene
namespace {

// A usual query on the host.
constexpr double kQueryNanoseconds = 1000;

}  // namespace

std::array<Padded, 6> SceneView::Evaluate(double shape, double u, double v, bool second) const {
  const scene::Scene own{shapes_, table_, slack_};
  alignas(32) std::array<Doubles, 6> jet;
  jet[3] = jet[4] = jet[5] = Doubles{};
  scene::EvaluateShape(&own, shape, u, v, second ? 1 : 0, jet.data());
  return std::bit_cast<std::array<Padded, 6>>(jet);
}

std::array<Padded, 3> SceneView::ParametersOn(const double* path, double t) const {
  const scene::Scene own{shapes_, table_, slack_};
  alignas(32) std::array<Doubles, 3> at;
  scene::PathParameters(&own, path, t, at.data());
  return std::bit_cast<std::array<Padded, 3>>(at);
}

bool SceneView::InsideTrims(const double* face, double u, double v) const {
  const scene::Scene own{shapes_, table_, slack_};
  return scene::InsideTrims(&own, face, u, v) != 0;
}

SceneView::Cell SceneView::Bound(double shape, const std::array<double, 4>& ranges,
                                 int samples) const {
  const scene::Scene own{shapes_, table_, slack_};
  alignas(32) scene::Cell cell;
  cell.ranges = LoadDoubles(ranges.data());
  scene::BoundCell(&own, shape, samples, &cell);
  Cell record{};
  record[scene::kCellShape] = shape;
  std::memcpy(&record[scene::kCellRanges], &cell, sizeof(cell));
  return record;
}

std::array<double, 2> SceneView::HeightsOfSpan(const double* grid, int column, int row) {
  std::array<double, 2> range{};
  scene::FindHeights(grid, column, row, range.data());
  return range;
}

SceneTable::SceneTable(std::shared_ptr<const ShapeTable> shapes, std::vector<double> numbers)
    : shapes_(std::move(shapes)), numbers_(std::move(numbers)) {}

absl::StatusOr<Buffer> SceneTable::Nearest(Compute& compute, const Buffer& points,
                                           bool signs) const {
  return Run(compute, "FindNearestPoints", scene::FindNearest, points, scene::kPointSize,
             signs ? 1 : 0, scene::kRowSize);
}

absl::StatusOr<Buffer> SceneTable::Cast(Compute& compute, const Buffer& rays, int room) const {
  return Run(compute, "CastRays", scene::CastRay, rays, scene::kRaySize, room,
             RowsPerRay(room) * scene::kRowSize);
}

absl::StatusOr<Buffer> SceneTable::Run(Compute& compute, const char* kernel, Search search,
                                       const Buffer& queries, size_t query_size, int option,
                                       size_t answer_size) const {
  const size_t count = queries.as<double>().size() / query_size;
  Buffer rows = compute.Acquire<double>(count * answer_size);
  const auto reference = [&] {
    for (size_t i = 0; i < count; ++i) {
      Pace(kPointNanoseconds);
      search(shapes_->numbers().data(), numbers_.data(), &queries.as<double>()[i * query_size],
             option, &rows.as<double>()[i * answer_size]);
    }
  };
  const auto launch = [&]() -> absl::Status {
    ASSIGN_OR_RETURN(const auto shapes, shapes_->numbers().On(compute));
    ASSIGN_OR_RETURN(const auto table, numbers_.On(compute));
    return compute.Run(
        kQuerySource, "-DDERIVATIVES=2",
        {{.kernel = kernel,
          .items = {count, 1},
          .arguments = {Argument::Resident(*shapes), Argument::Resident(*table),
                        Argument::In(queries), Argument::Value(static_cast<uint32_t>(count)),
                        Argument::Value(option), Argument::Out(rows)}}});
  };
  RETURN_IF_ERROR(
      compute.Dispatch(kQueryNanoseconds * static_cast<double>(count), reference, launch));
  return rows;
}

}  // namespace batten::kernels
