#include "server/operations/fit/height_reading.h"

#include <cstdint>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_format.h"
#include "kernels/base/status.h"
#include "server/formats/raster/geodesy.h"

namespace batten {

absl::StatusOr<formats::HeightClaim> SettleHeights(const v1::SiteOptions& site, FitInput& input) {
  ASSIGN_OR_RETURN(formats::HeightClaim given, Within("site.", ClaimOf(site)));
  if (!input.reading.empty()) return given;
  if (!site.crs().empty()) {
    ASSIGN_OR_RETURN(const formats::HeightClaim of_crs,
                     Within("site.", formats::ClaimOfCrs(site.crs(), "the CRS given")));
    given.Else(of_crs);
  }

  // Points that came as an array or a mesh count as one file.
  std::vector<int64_t> rows = input.file_rows;
  if (rows.empty()) rows = {std::ssize(input.values) / 3};
  std::vector<formats::HeightClaim> claims(rows.size(), given);
  std::vector<std::span<double>> parts;
  formats::HeightClaim settled = given;
  for (size_t i = 0, first = 0; i < rows.size(); first += 3 * rows[i++]) {
    parts.push_back(std::span(input.values).subspan(first, 3 * rows[i]));
    if (rows[i] > 0 && i < input.claims.size()) {
      std::vector<std::string> doubts;
      claims[i]
          .Else(input.claims[i])
          .Else(formats::ClaimOfHeader(input.headers[i], parts[i].subspan(2), 3, doubts));
      if (given.unit.empty())
        input.warnings.insert(input.warnings.end(), doubts.begin(), doubts.end());
    }
    settled.Else(claims[i]);
  }
  settled.Else({input.units, "the file's"});

  for (size_t i = 0; i < parts.size(); ++i) {
    const bool negate = claims[i].depths.value_or(false);
    const double ratio =
        claims[i].unit.empty() ? 1 : MetresPerUnit(claims[i].unit) / MetresPerUnit(settled.unit);
    if (ratio != 1 || negate != settled.depths.value_or(false))
      input.notes.push_back(absl::StrFormat("the heights of file %d are %s", i + 1,
                                            claims[i].Describe(settled.unit)));
    for (size_t k = 2; k < parts[i].size() && (ratio != 1 || negate); k += 3)
      parts[i][k] *= negate ? -ratio : ratio;
  }
  input.units = settled.unit;
  return settled;
}

absl::Status ReportGround(const formats::HeightClaim& settled, const Interval& heights,
                          const FitInput& input, FittedModel& fitted) {
  fitted.reading =
      input.reading.empty() ? settled.Describe(fitted.model.description.units()) : input.reading;
  const GridInfo& ground = fitted.model.site->ground;
  const Box domain = fitted.model.patches()[0]->domain();
  const auto [x, y] = std::pair(domain[0].At(0.5), domain[1].At(0.5));
  RETURN_IF_ERROR(Within("site.", formats::CheckGeoid(ground, x, y)));
  if (!formats::IsOnEarth(ground.crs)) return absl::OkStatus();
  for (const auto& warning : {formats::UnearthlyHeights(heights, ground.units),
                              formats::MissingDatumShift(ground.crs, x, y)}) {
    if (warning) fitted.report.warnings.push_back(*warning);
  }
  return absl::OkStatus();
}

}  // namespace batten
