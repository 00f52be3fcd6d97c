#include "server/operations/query/section_files.h"

#include "server/formats/drawing/curve_files.h"
#include "server/formats/drawing/geojson.h"
#include "server/formats/raster/geodesy.h"

namespace batten::operations {
namespace {

// Lays planes flat: z is then the distance along their normal. An upright one is seen from the side
// that its normal points to, with the model's z upwards.
query::Transform Flattening(const query::Figure& figure, const Vec3& normal) {
  if (normal.head<2>().isZero(0)) return query::Transform::Identity();
  const query::Transform frame = figure.FrameAt(figure.bounds.center());
  const Vec3 own = query::Plane{normal}.Before(frame.inverse()).normal;
  query::Transform turn = query::Transform::Identity();
  turn.linear().row(0) = Vec3::UnitZ().cross(own).normalized();
  turn.linear().row(1) = own.cross(Vec3(turn.linear().row(0)));
  turn.linear().row(2) = own;
  return turn * frame;
}

std::string WriteDrawing(const Subject& subject, const Slices& slices,
                         const v1::SectionRequest& request, double tolerance,
                         v1::SectionResult& result) {
  const query::Figure& figure = subject.figure();
  const bool level = slices.normal.head<2>().isZero(0);
  const GridInfo* ground = figure.ground();
  // DXF keeps the coordinates of a map, and a picture needs them as lengths.
  const bool as_map = level && ground != nullptr && request.format() == v1::SECTION_FORMAT_DXF;
  const query::Transform flat =
      level && !as_map ? figure.FrameAt(figure.bounds.center()) : Flattening(figure, slices.normal);
  const bool has_size =
      ground == nullptr || (as_map && !ground->geographic && ground->ground_scale == 1);
  formats::CadOutput output{.units = has_size ? ParseUnit(subject.units()).value_or("") : "",
                            .tolerance = tolerance,
                            .polylines = !request.splines()};
  for (const query::Section& section : slices.sections) {
    for (const query::SectionCurve& curve : section.curves) {
      Pace(50 * std::ssize(curve.chain.points));
      std::vector<double>& points =
          output.curves
              .emplace_back(curve.spline ? *curve.spline : query::ToPolyline(curve.chain.points))
              .control_points;
      for (size_t i = 0; i < points.size(); i += 3) query::Put(flat * Vec3(&points[i]), &points[i]);
    }
    for (const Vec3& point : section.points) output.points.push_back(flat * point);
  }
  if (!level) {
    const auto axis = [&](int row) {
      const Vec3 way = Vec3(flat.linear().row(row)).normalized().array() + 0.0;
      return absl::StrFormat("(%.4g, %.4g, %.4g)", way.x(), way.y(), way.z());
    };
    result.add_assumptions(
        absl::StrFormat("the drawing's x runs along %s, and its y along %s", axis(0), axis(1)));
  }
  return (request.format() == v1::SECTION_FORMAT_DXF ? formats::WriteDxf
                                                     : formats::WriteSvg)(output)
      .text;
}

absl::StatusOr<std::string> WriteGeoJson(const Subject& subject, const Slices& slices,
                                         bool keep_crs, v1::SectionResult& result) {
  const GridInfo* ground = subject.figure().ground();
  const std::string crs = ground != nullptr ? ground->crs : "";
  std::shared_ptr<const map::Projection> projection;
  if (!keep_crs && formats::IsOnEarth(crs)) {
    ASSIGN_OR_RETURN(projection, formats::OpenProjection(crs));
    const Vec3 middle = subject.figure().bounds.center();
    if (const auto warning = formats::MissingDatumShift(crs, middle.x(), middle.y()))
      result.add_warnings(*warning);
  } else if (!keep_crs) {
    result.add_assumptions(
        "the model has no place on the Earth, so the GeoJSON has its own x and y");
  }
  formats::GeoJsonText text(projection ? "" : crs);
  const auto add = [&](std::vector<Vec3> points, double level) -> absl::Status {
    if (projection) {
      Checkpoint();
      std::vector<double> places;
      for (const Vec3& point : points) places.insert(places.end(), {point.x(), point.y()});
      projection->Inverse(places);
      if (!CheckFinite("", places).ok())
        return absl::FailedPreconditionError(
            "some of the model lies outside its CRS; keep the CRS instead");
      for (size_t i = 0; i < points.size(); ++i) points[i].head<2>() = Vec2(&places[2 * i]);
    }
    text.Add(points, level, !slices.normal.head<2>().isZero(0));
    return absl::OkStatus();
  };
  for (size_t i = 0; i < slices.levels.size(); ++i) {
    // Of a level plane, it is the height.
    const double level = slices.normal.head<2>().isZero(0)
                             ? (slices.base + slices.levels[i]) * slices.normal.z()
                             : slices.levels[i];
    for (const query::SectionCurve& curve : slices.sections[i].curves)
      RETURN_IF_ERROR(add(curve.chain.points, level));
    for (const Vec3& point : slices.sections[i].points) RETURN_IF_ERROR(add({point}, level));
  }
  return std::move(text).Finish();
}

}  // namespace

absl::StatusOr<std::string> WriteSections(const Subject& subject, const Slices& slices,
                                          const v1::SectionRequest& request, double tolerance,
                                          v1::SectionResult& result) {
  if (request.format() == v1::SECTION_FORMAT_GEOJSON)
    return WriteGeoJson(subject, slices, request.keep_crs(), result);
  return WriteDrawing(subject, slices, request, tolerance, result);
}

}  // namespace batten::operations
