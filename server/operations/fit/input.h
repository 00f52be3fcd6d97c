#ifndef SERVER_OPERATIONS_FIT_INPUT_H_
#define SERVER_OPERATIONS_FIT_INPUT_H_

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "batten/v1/fit.pb.h"
#include "server/catalog/catalog.h"
#include "server/formats/height_claim.h"

namespace batten {

struct FitInput {
  int columns = 0;
  std::vector<double> values;
  // For a table: the line that each row came from.
  std::vector<int32_t> lines;
  // One for each row, or none.
  std::vector<double> weights;
  // Once rows have been dropped or moved: the index that each had at first.
  std::vector<int> origins;
  // For a mesh.
  std::vector<uint32_t> triangles;
  // For a raster, of its heights; and for a GLB.
  std::string units;
  // For a raster or LAS files that have one.
  std::string crs;
  // For tables and LAS: the rows from each file.
  std::vector<int64_t> file_rows;
  // For LAS: what each file says of its heights. For tables: the header of each one's third column.
  std::vector<formats::HeightClaim> claims;
  std::vector<std::string> headers;
  // For a raster, whose heights have been settled; see FitResult.
  std::string reading;
  std::vector<std::string> notes;
  std::vector<std::string> warnings;
  std::vector<v1::TableReading> tables;

  size_t rows() const { return values.size() / columns; }
  int Origin(size_t row) const { return origins.empty() ? static_cast<int>(row) : origins[row]; }
  // Keeps these rows alone, in this order.
  void Keep(std::span<const int> kept);
};

// What the user says of the heights.
absl::StatusOr<formats::HeightClaim> ClaimOf(const v1::SiteOptions& site);

// Reads a request's tables, mesh or raster. Errors name the file.
absl::StatusOr<FitInput> ReadFitFiles(Catalog& catalog, const v1::FitRequest& request, Job& job);

}  // namespace batten

#endif  // SERVER_OPERATIONS_FIT_INPUT_H_
