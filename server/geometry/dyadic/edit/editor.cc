#include "server/geometry/dyadic/edit/editor.h"

#include <cmath>
#include <numbers>
#include <utility>

#include "server/geometry/dyadic/approximation/top_down.h"
#include "server/geometry/dyadic/bounds.h"

namespace batten::dyadic {
namespace {

// Of an edit's own size.
constexpr double kUsualTolerance = 1e-3;
constexpr double kLeastTolerance = 1e-12;

Vec3 Padded(std::span<const double> point) {
  Vec3 padded = Vec3::Zero();
  std::ranges::copy(point, padded.data());
  return padded;
}

// The points of some layers, each with the parameters at which it acts most.
struct Listing {
  Listing(const Space& space, const Layers& layers) {
    for (const auto& [layer, field] : layers) {
      field.ForEach([&, layer = layer](const Index& index, std::span<const double> point) {
        places.emplace_back(layer, index);
        points.push_back(Padded(point));
        std::copy_n(space.Peak(layer, index).begin(), space.parameters(),
                    std::back_inserter(peaks));
      });
    }
  }

  void AddTo(size_t i, const Vec3& point, Displacements& spline) const {
    spline.At(places[i].first)
        .Add(places[i].second, std::span(point.data(), spline.space.dimension));
  }

  std::vector<std::pair<int, Index>> places;
  std::vector<Vec3> points;
  std::vector<double> peaks;
};

// The points for which `wanted` holds, and their numbers.
template <typename Predicate>
std::pair<std::vector<double>, std::vector<size_t>> Select(std::span<const double> points,
                                                           size_t parameters, Predicate wanted) {
  std::pair<std::vector<double>, std::vector<size_t>> chosen;
  for (size_t i = 0; i < points.size() / parameters; ++i) {
    if (!wanted(i)) continue;
    std::ranges::copy(points.subspan(i * parameters, parameters), std::back_inserter(chosen.first));
    chosen.second.push_back(i);
  }
  return chosen;
}

absl::Status RefuseFractal(const Dyadic& spline, const char* action) {
  if (!spline.definition().fractal) return absl::OkStatus();
  return Error(absl::StatusCode::kFailedPrecondition,
               "a fractal's detail is not stored, so it cannot be %s", action);
}

}  // namespace

Vec3 ScrapeOffset(const Vec3& detail, const Vec3& normal, double depth, double blend) {
  const double height = detail.dot(normal);
  const double clearance = -height - depth;
  return std::min(clearance, 0.0) * normal -
         (1 - std::clamp(clearance / blend, 0.0, 1.0)) * (detail - height * normal);
}

absl::StatusOr<Editor> Editor::Create(Compute& compute, std::shared_ptr<const Dyadic> spline,
                                      EditOptions options, Job& job) {
  RETURN_IF_ERROR(CheckLevel(spline->space(), "frame_level", options.frame_level.value_or(0)));
  RETURN_IF_ERROR(CheckLevel(spline->space(), "tangent_level", options.tangent_level.value_or(0)));
  RETURN_IF_ERROR(CheckLevel(spline->space(), "orient_details_above",
                             options.orient_details_above.value_or(0)));
  RETURN_IF_ERROR(CheckTolerance(options.tolerance));
  if (options.up.isZero(0)) return InvalidArgument("up must not be zero");
  return Editor(compute, std::move(spline), std::move(options), job);
}

absl::Status Editor::Add(const Layers& change, double factor) {
  DyadicDefinition definition = spline_->definition();
  AddLayers(change, factor, definition.displacements);
  canonical_.reset();
  ASSIGN_OR_RETURN(spline_, Dyadic::Create(std::move(definition)));
  return absl::OkStatus();
}

absl::StatusOr<const Displacements*> Editor::CanonicalForm() {
  if (canonical_) return &*canonical_;
  ASSIGN_OR_RETURN(Displacements made, Canonical(*spline_, *job_));
  return &canonical_.emplace(std::move(made));
}

absl::StatusOr<Frames> Editor::FramesAt(double level) {
  if (space().dimension == 1) return Frames::Of(*compute_, spline_, options_.up);
  ASSIGN_OR_RETURN(const Displacements* canonical, CanonicalForm());
  ASSIGN_OR_RETURN(auto smooth, Smoothed(*spline_, *canonical, level));
  return Frames::Of(*compute_, std::move(smooth), options_.up);
}

absl::StatusOr<Frames> Editor::FramesUnder(const Template& bump, const Box& support) {
  const double level = options_.frame_level.value_or(bump.Level(space()));
  ASSIGN_OR_RETURN(Frames frames, FramesAt(level));
  RETURN_IF_ERROR(frames.SmoothTangents(
      options_.tangent_level.value_or(std::min(level, bump.Level(space()) + 2)), support));
  return frames;
}

absl::StatusOr<Layers> Editor::Approximate(const Offsets& offsets, const Box& support, Knots breaks,
                                           double size) {
  const double tolerance = options_.tolerance.value_or(kUsualTolerance * size);
  if (tolerance < kLeastTolerance * size)
    return InvalidArgument("tolerance is %g; for an edit of this size doubles need at least %g",
                           tolerance, kLeastTolerance * size);
  const Sampler sample = [&](const Knots& grid) -> absl::StatusOr<Block> {
    const std::vector<std::span<const double>> lines(grid.begin(), grid.end());
    ASSIGN_OR_RETURN(const std::vector<Vec3> moves, offsets(kernels::GridPoints(lines)));
    Block block;
    block.width = space().dimension;
    for (const Vec3& move : moves)
      block.values.insert(block.values.end(), move.data(), move.data() + block.width);
    return block;
  };
  ASSIGN_OR_RETURN(Approximation found,
                   ApproximateTopDown(
                       space(), {.sample = sample, .breaks = std::move(breaks), .support = support},
                       tolerance, kMaxControlPoints, *job_));
  max_error_ += found.max_error;
  return std::move(found.displacements);
}

absl::Status Editor::Reshape(Layers change) {
  if (!options_.orient_details_above || space().dimension == 1) return Add(change);
  RETURN_IF_ERROR(RefuseFractal(*spline_, "oriented"));
  const double level = *options_.orient_details_above;
  ASSIGN_OR_RETURN(const Displacements* canonical, CanonicalForm());
  const Listing details(space(), FineDetail(*canonical, level, Area()));
  ASSIGN_OR_RETURN(const auto moved, Dyadic::Create({space(), change}));
  ASSIGN_OR_RETURN(const Buffer slopes, moved->EvaluatePoints(*compute_, details.peaks, 1));
  const size_t dimension = space().dimension;
  const size_t parameters = space().parameters();
  const auto [peaks, turned] = Select(details.peaks, parameters, [&](size_t i) {
    return NormOf(slopes.as<double>().subspan((i * (parameters + 1) + 1) * dimension,
                                              parameters * dimension)) > 0;
  });
  ASSIGN_OR_RETURN(auto shape, Smoothed(*spline_, *canonical, level));
  std::array<std::vector<Frame>, 2> frames;
  for (const bool after : {false, true}) {
    if (after) {
      DyadicDefinition reshaped = shape->definition();
      AddLayers(change, 1, reshaped.displacements);
      ASSIGN_OR_RETURN(shape, Dyadic::Create(std::move(reshaped)));
    }
    ASSIGN_OR_RETURN(const Frames own, Frames::Of(*compute_, shape, options_.up));
    ASSIGN_OR_RETURN(frames[after ? 1 : 0], own.At(peaks));
  }
  Displacements total{space(), std::move(change)};
  for (size_t i = 0; i < turned.size(); ++i) {
    const Vec3& detail = details.points[turned[i]];
    details.AddTo(turned[i], Carried(frames[1][i], frames[0][i], detail) - detail, total);
  }
  return Add(total.layers);
}

absl::Status Editor::Displace(int layer, const Index& function, const Vec3& vector, Basis basis) {
  Vec3 move = vector;
  if (basis == Basis::kLocal || basis == Basis::kNormal) {
    ASSIGN_OR_RETURN(
        const Frames frames,
        FramesAt(options_.frame_level.value_or(std::max(space().LevelOf(layer) - 1, 0))));
    const std::array<double, 3> peak = space().Peak(layer, function);
    ASSIGN_OR_RETURN(const std::vector<Frame> frame,
                     frames.At(std::span(peak).first(space().parameters())));
    move = frame[0] *
           (basis == Basis::kLocal ? vector : vector[0] * Vec3::Unit(frames.normal_column()));
  }
  Displacements change{space()};
  change.At(layer).Add(function, std::span(move.data(), space().dimension));
  return Reshape(std::move(change.layers));
}

absl::Status Editor::Smooth(double level, const Area& area) {
  ASSIGN_OR_RETURN(const Displacements* canonical, CanonicalForm());
  if (area.everywhere()) {
    ASSIGN_OR_RETURN(spline_, Smoothed(*spline_, *canonical, level));
    canonical_.reset();
    return absl::OkStatus();
  }
  const Layers detail = FineDetail(*canonical, level, area);
  if (DyadicDefinition faded = spline_->definition(); faded.fractal) {
    faded.fractal->fades.push_back({area, level});
    ASSIGN_OR_RETURN(spline_, Dyadic::Create(std::move(faded)));
  }
  return Add(detail, -1);
}

absl::Status Editor::Roughen(const Roughness& roughness, const Area& area) {
  ASSIGN_OR_RETURN(const Layers lengths, RoughDetail(space(), roughness, area));
  const Listing details(space(), lengths);
  ASSIGN_OR_RETURN(const Frames frames, FramesAt(options_.frame_level.value_or(roughness.from)));
  ASSIGN_OR_RETURN(const std::vector<Frame> at_peaks, frames.At(details.peaks));
  Displacements change{space()};
  for (size_t i = 0; i < at_peaks.size(); ++i)
    details.AddTo(i, details.points[i][0] * at_peaks[i].col(frames.normal_column()), change);
  RETURN_IF_ERROR(Smooth(roughness.from, area));
  return Add(change.layers);
}

absl::Status Editor::Stamp(const Template& bump, const Vec3& vector, Basis basis) {
  if (vector.isZero(0)) return absl::OkStatus();
  const Box support = bump.Support(space());
  std::optional<Frames> frames;
  Frame dragged = Frame::Identity();
  Vec3 drag = vector;
  if (basis != Basis::kModel) {
    ASSIGN_OR_RETURN(const Frames made, FramesUnder(bump, support));
    ASSIGN_OR_RETURN(const std::vector<Frame> at_centre,
                     made.At(std::span(bump.centre.data(), space().parameters())));
    if (basis == Basis::kCarried) dragged = at_centre[0];
    if (basis == Basis::kNormal) drag = vector[0] * Vec3::Unit(made.normal_column());
    frames = made;
  }
  const Offsets offsets = [&](std::span<const double> points) -> absl::StatusOr<std::vector<Vec3>> {
    ASSIGN_OR_RETURN(const auto samples, bump.At(*compute_, space(), points));
    std::vector<Vec3> moves(samples.size());
    for (size_t i = 0; i < moves.size(); ++i) moves[i] = samples[i].height * drag;
    if (!frames) return moves;
    const auto [inside, numbers] =
        Select(points, space().parameters(), [&](size_t i) { return samples[i].height != 0; });
    ASSIGN_OR_RETURN(const std::vector<Frame> here, frames->At(inside));
    for (size_t i = 0; i < numbers.size(); ++i)
      moves[numbers[i]] = Carried(here[i], dragged, moves[numbers[i]]);
    return moves;
  };
  Knots breaks(space().parameters());
  bump.AddBreaks(space(), breaks);
  ASSIGN_OR_RETURN(Layers change, Approximate(offsets, support, std::move(breaks), vector.norm()));
  return Reshape(std::move(change));
}

absl::Status Editor::Hammer(const Tool& tool) {
  // The face of the hammer, where the smoothing is complete, is the inner part of its template.
  constexpr int kCorners = 32;
  constexpr double kFace = 0.75;
  const Template& bump = tool.bump;
  Template face = bump;
  face.radius *= kFace;
  const Box box = face.Support(space());
  absl::StatusOr<Area> area = Area::OfRanges(std::span(box).first(space().parameters()));
  if (space().parameters() == 2 && !bump.custom) {
    const Eigen::Matrix2d placement =
        Eigen::Rotation2Dd(bump.radians).toRotationMatrix() * face.radius.head<2>().asDiagonal();
    const Vec2 own_stroke = placement.inverse() * bump.stroke.head<2>();
    std::vector<Corner> corners;
    for (int i = 0; i < kCorners; ++i) {
      const Vec2 out = Eigen::Rotation2Dd(2 * std::numbers::pi * i / kCorners) * Vec2::UnitX();
      const Vec2 corner = bump.centre.head<2>() +
                          placement * (out.dot(own_stroke) > 0 ? Vec2(out + own_stroke) : out);
      corners.push_back({corner.x(), corner.y()});
    }
    area = Area::OfPolygon(std::move(corners));
  }
  RETURN_IF_ERROR(area.status());
  RETURN_IF_ERROR(Smooth(options_.frame_level.value_or(bump.Level(space())), *area));
  return Stamp(bump, {-tool.depth, 0, 0}, Basis::kNormal);
}

absl::Status Editor::Scrape(const std::vector<Tool>& tools, std::optional<double> blend) {
  RETURN_IF_ERROR(RefuseFractal(*spline_, "scraped"));
  ASSIGN_OR_RETURN(const Displacements* canonical, CanonicalForm());
  const double level = options_.frame_level.value_or(tools[0].bump.Level(space()));
  ASSIGN_OR_RETURN(const auto detail,
                   Dyadic::Create({space(), FineDetail(*canonical, level, Area())}));
  Box support;
  Knots breaks;
  for (const ParameterAxis& axis : spline_->axes()) breaks.push_back(axis.breaks);
  double deepest = 0;
  for (const Tool& tool : tools) {
    for (int axis = 0; axis < space().parameters(); ++axis)
      support[axis].Extend(tool.bump.Support(space())[axis]);
    tool.bump.AddBreaks(space(), breaks);
    deepest = std::max(deepest, std::abs(tool.depth));
  }
  const double height = Bound(detail->sum(), support).norm;
  const double size = std::max(deepest, height);
  if (size == 0) return absl::OkStatus();
  const double fade = blend.value_or(size / 10);
  ASSIGN_OR_RETURN(const Frames frames, FramesUnder(tools[0].bump, support));
  const Offsets offsets = [&](std::span<const double> points) -> absl::StatusOr<std::vector<Vec3>> {
    std::vector<double> depths(points.size() / space().parameters(), -HUGE_VAL);
    for (const Tool& tool : tools) {
      ASSIGN_OR_RETURN(const auto samples, tool.bump.At(*compute_, space(), points));
      for (size_t i = 0; i < depths.size(); ++i) {
        // Towards its rim a tool rises clear of all the detail, so that the cut has no wall.
        const double rise =
            (height + fade) * std::pow(std::max(4 * samples[i].distance - 3, 0.0), 3);
        if (samples[i].distance < 1)
          depths[i] = std::max(depths[i], tool.depth * samples[i].height - rise);
      }
    }
    const auto [inside, numbers] =
        Select(points, space().parameters(), [&](size_t i) { return std::isfinite(depths[i]); });
    ASSIGN_OR_RETURN(const std::vector<Frame> here, frames.At(inside));
    ASSIGN_OR_RETURN(const Buffer details, detail->EvaluatePoints(*compute_, inside, 0));
    std::vector<Vec3> moves(depths.size(), Vec3::Zero());
    for (size_t i = 0; i < numbers.size(); ++i) {
      moves[numbers[i]] = ScrapeOffset(
          Padded(details.as<double>().subspan(i * space().dimension, space().dimension)),
          here[i].col(frames.normal_column()), depths[numbers[i]], fade);
    }
    return moves;
  };
  // A cut leaves creases, which take ten times the displacements for a tenth of the error.
  ASSIGN_OR_RETURN(const Layers change,
                   Approximate(offsets, support, std::move(breaks), 10 * size));
  return Add(change);
}

}  // namespace batten::dyadic
