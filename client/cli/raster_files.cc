#include "client/cli/raster_files.h"

#include <fstream>
#include <set>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "client/cli/output_file.h"
#include "client/cli/terminal_text.h"
#include "client/cpp/status_macros.h"

namespace batten::cli {
namespace {

namespace fs = std::filesystem;

constexpr int kDeepestVrt = 4;

std::vector<fs::path> SidecarsOf(fs::path path) {
  std::error_code ignored;
  if (EndingOf(path) == ".gz") path.replace_extension();
  const std::string ending = EndingOf(path);
  if (ending == ".json" || ending == ".bpt" || ending == ".batten" || ending == ".zip" ||
      ending == ".tar" || fs::is_directory(path, ignored))
    return {};
  std::vector<fs::path> sidecars = {path.string() + ".aux.xml", path.string() + ".msk"};
  std::vector<std::string> endings = {".prj", ".wld"};
  if (ending.starts_with(".tif")) endings.insert(endings.end(), {".tfw", ending + "w"});
  if (ending == ".png") endings.insert(endings.end(), {".pgw", ".pngw"});
  if (ending == ".jp2") endings.insert(endings.end(), {".j2w", ".jp2w"});
  if (ending == ".webp") endings.insert(endings.end(), {".wpw", ".webpw"});
  if (ending == ".img") endings.emplace_back(".ige");
  if (ending == ".bil" || ending == ".bip" || ending == ".bsq" || ending == ".flt")
    endings.insert(endings.end(), {".hdr", ".stx", ".blw", ".bilw"});
  for (const std::string& lower : endings) {
    sidecars.push_back(fs::path(path).replace_extension(lower));
    sidecars.push_back(fs::path(path).replace_extension(absl::AsciiStrToUpper(lower)));
  }
  std::erase_if(sidecars,
                [&](const fs::path& sidecar) { return !fs::is_regular_file(sidecar, ignored); });
  return sidecars;
}

// The attributes and the text of each element with a name.
std::vector<std::pair<std::string, std::string>> Elements(const std::string& xml,
                                                          const std::string& name) {
  std::vector<std::pair<std::string, std::string>> found;
  for (size_t at = xml.find("<" + name); at != std::string::npos; at = xml.find("<" + name, at)) {
    at += name.size() + 1;
    const size_t text = xml.find('>', at);
    if (text == std::string::npos || absl::ascii_isalpha(xml[at])) continue;
    std::string content = absl::StrReplaceAll(
        xml.substr(text + 1, xml.find('<', text) - text - 1),
        {{"&amp;", "&"}, {"&lt;", "<"}, {"&gt;", ">"}, {"&quot;", "\""}, {"&apos;", "'"}});
    absl::StripAsciiWhitespace(&content);
    found.emplace_back(xml.substr(at, text - at), std::move(content));
  }
  return found;
}

// A VRT can also compute. Its files would then give other heights than it does.
absl::Status CheckPlainMosaic(const std::string& xml) {
  bool plain = Elements(xml, "VRTRasterBand").size() == 1 && !absl::StrContains(xml, "subClass=");
  for (const char* name :
       {"ScaleRatio", "ScaleOffset", "LUT", "Exponent", "KernelFilteredSource", "GCPList"})
    plain = plain && Elements(xml, name).empty();
  for (const auto& [name, usual] :
       {std::pair("SourceBand", "1"), {"Scale", "1"}, {"Offset", "0"}}) {
    for (const auto& element : Elements(xml, name)) plain = plain && element.second == usual;
  }
  if (plain) return absl::OkStatus();
  return absl::InvalidArgumentError(
      "it warps, scales or picks bands, and only a plain mosaic is expanded; write it out with "
      "gdal_translate");
}

absl::Status AddFiles(const fs::path& path, int depth, v1::ModelFiles& options,
                      std::vector<fs::path>& files) {
  if (path.native().starts_with("s3://")) {
    files.push_back(path);
    return absl::OkStatus();
  }
  if (EndingOf(path) != ".vrt") {
    // An ArcInfo grid is its whole folder.
    files.push_back(EndingOf(path) == ".adf" ? path.parent_path() / "." : path);
    return absl::OkStatus();
  }
  const auto refuse = [&](const std::string& why) {
    return absl::InvalidArgumentError(path.string() + ": " + why);
  };
  std::string xml;
  if (!std::getline(std::ifstream(path), xml, '\0')) return refuse("it cannot be read");
  if (depth == kDeepestVrt) return refuse("VRTs are nested too deeply");
  if (const absl::Status plain = CheckPlainMosaic(xml); !plain.ok())
    return refuse(std::string(plain.message()));
  if (const auto crs = Elements(xml, "SRS"); !crs.empty() && options.crs().empty())
    options.set_crs(crs[0].second);
  if (const auto unit = Elements(xml, "UnitType"); !unit.empty() && options.height_unit().empty())
    options.set_height_unit(unit[0].second);
  for (const char* name : {"NODATA", "NoDataValue"}) {
    const auto values = Elements(xml, name);
    if (double value = 0;
        !values.empty() && !options.has_nodata() && absl::SimpleAtod(values[0].second, &value))
      options.set_nodata(value);
  }
  const auto sources = Elements(xml, "SourceFilename");
  if (sources.empty()) return refuse("it names no files");
  for (const auto& [attributes, name] : sources) {
    const fs::path source = absl::StrContains(attributes, "relativeToVRT=\"1\"")
                                ? path.parent_path() / name
                                : fs::path(name);
    if (std::error_code ignored; !fs::is_regular_file(source, ignored))
      return refuse(absl::StrFormat("it names \"%s\", which is no file on this machine",
                                    absl::CHexEscape(name)));
    BATTEN_TRY(AddFiles(source, depth + 1, options, files));
  }
  if (depth == 0) {
    absl::FPrintF(
        stderr,
        "batten: note: %s is read as the files that it names, whole and where they say they lie\n",
        OnOneLine(path.string()));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::vector<fs::path>> FilesToSend(const std::vector<std::string>& paths,
                                                  v1::ModelFiles& options) {
  std::vector<fs::path> files;
  for (const std::string& path : paths) BATTEN_TRY(AddFiles(path, 0, options, files));
  std::set<fs::path> listed(files.begin(), files.end());
  for (size_t i = 0, given = files.size(); i < given; ++i) {
    for (const fs::path& sidecar : SidecarsOf(files[i])) {
      if (listed.insert(sidecar).second) files.push_back(sidecar);
    }
  }
  return files;
}

}  // namespace batten::cli
