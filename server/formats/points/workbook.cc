#include "server/formats/points/workbook.h"

#include <cpl_conv.h>
#include <ogrsf_frmts.h>
#include <algorithm>
#include <array>
#include <cstdint>
#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "kernels/base/status.h"
#include "server/formats/points/table_layout.h"
#include "server/formats/raster/gdal_support.h"

namespace batten::formats {
namespace {

// GDAL holds a whole sheet in memory, so its size is checked first.
absl::Status CheckUnpackedSize(const std::filesystem::path& path) {
  const std::string root = "/vsizip/{" + path.string() + "}/";
  const CPLStringList parts(VSIReadDirRecursive(root.c_str()));
  uint64_t bytes = 0;
  for (int i = 0; i < parts.size(); ++i) {
    if (VSIStatBufL part; VSIStatL((root + parts[i]).c_str(), &part) == 0)
      bytes += std::min<uint64_t>(part.st_size, kMaxWorkbookBytes + 1);
  }
  if (bytes <= kMaxWorkbookBytes) return absl::OkStatus();
  return TooLarge("it unpacks to over %d MiB; save the sheet as CSV", kMaxWorkbookBytes >> 20);
}

// A cover sheet may have a number or two, but no column of them.
bool HoldsNumbers(std::string_view text) {
  const absl::StatusOr<TableLayout> layout = FindLayout(text);
  return layout.ok() && layout->delimiter == '\t' &&
         std::ranges::count(text, '\n') >= layout->first_data_line &&
         std::ranges::count(layout->columns, CellKind::kNumber, &ColumnLayout::kind) > 0;
}

// A line for each row, with tabs between its cells.
absl::StatusOr<std::string> TextOf(OGRLayer& sheet, Job& job) {
  std::string text;
  GIntBig line = 1;
  for (const auto& row : sheet) {
    RETURN_IF_ERROR(job.Check());
    // Empty rows keep their places, so that messages name the sheet's own.
    for (; line < std::min<GIntBig>(row->GetFID(), 1 << 21); ++line) text += '\n';
    for (int i = 0; i < row->GetFieldCount(); ++i)
      text += absl::StrReplaceAll(row->GetFieldAsString(i),
                                  {{"\t", " "}, {"\n", " "}, {"\r", " "}, {"\"", "'"}}) +
              '\t';
    if (text.size() > kMaxWorkbookBytes)
      return TooLarge("its cells hold over %d MiB", kMaxWorkbookBytes >> 20);
  }
  return text;
}

}  // namespace

absl::StatusOr<Table> ReadWorkbook(const std::filesystem::path& path, const std::string& sheet,
                                   ColumnChoice choice, Job& job) {
  const GdalScope gdal;
  RETURN_IF_ERROR(CheckUnpackedSize(path));
  const CPLConfigOptionSetter no_headers("OGR_XLSX_HEADERS", "DISABLE", false);
  const CPLConfigOptionSetter as_text("OGR_XLSX_FIELD_TYPES", "STRING", false);
  const std::array<const char*, 2> drivers = {"XLSX", nullptr};
  const GDALDatasetUniquePtr book(
      GDALDataset::Open(path.c_str(), GDAL_OF_VECTOR | GDAL_OF_READONLY, drivers.data()));
  if (!book)
    return InvalidArgument(
        "it is not an .xlsx workbook that can be read; save it as one without a password, or as "
        "CSV");
  std::vector<std::string> names;
  for (OGRLayer* layer : book->GetLayers()) names.push_back(Quoted(layer->GetName()));
  // A workbook's numbers have a decimal point in every language.
  if (choice.spelling.decimal_mark == DecimalMark::kNone)
    choice.spelling.decimal_mark = DecimalMark::kPoint;
  for (OGRLayer* layer : book->GetLayers()) {
    if (!sheet.empty() && !absl::EqualsIgnoreCase(sheet, layer->GetName())) continue;
    ASSIGN_OR_RETURN(std::string text, TextOf(*layer, job));
    if (gdal.failed()) return InvalidArgument("it is damaged: %s", gdal.Reason(path.parent_path()));
    if (sheet.empty() && names.size() > 1 && !HoldsNumbers(text)) continue;
    const std::string name = "sheet " + Quoted(layer->GetName());
    ASSIGN_OR_RETURN(Table table, Within(name + ": ", ReadTable(std::move(text), choice)));
    if (sheet.empty() && names.size() > 1)
      table.notes.push_back(
          absl::StrFormat("%s was read, of %d; --sheet chooses another", name, names.size()));
    return table;
  }
  if (sheet.empty()) return InvalidArgument("no sheet of it has rows of numbers");
  return InvalidArgument("it has no sheet %s, but %s", Quoted(sheet),
                         Printable(absl::StrJoin(names, ", "), 500));
}

}  // namespace batten::formats
