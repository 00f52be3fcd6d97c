#include "server/http/viewer_files.h"

#include <algorithm>
#include <array>
#include <fstream>
#include <utility>

#include "absl/strings/ascii.h"
#include "kernels/base/status.h"
#include "server/geometry/terrain/map/images.h"

namespace batten::http {
namespace {

namespace fs = std::filesystem;

constexpr size_t kCacheBytes = 32 << 20;

const char* ContentType(const fs::path& file) {
  static constexpr std::array<std::pair<const char*, const char*>, 9> kTypes = {
      {{".html", "text/html; charset=utf-8"},
       {".js", "text/javascript; charset=utf-8"},
       {".mjs", "text/javascript; charset=utf-8"},
       {".css", "text/css; charset=utf-8"},
       {".json", "application/json"},
       {".svg", "image/svg+xml"},
       {".png", "image/png"},
       {".jpg", "image/jpeg"},
       {".wasm", "application/wasm"}}};
  for (const auto& [ending, type] : kTypes) {
    if (file.extension() == ending) return type;
  }
  return "application/octet-stream";
}

// No part may start with a dot, and nothing is escaped, so the path stays inside the folder.
bool IsPlainPath(std::string_view path) {
  char before = '/';
  for (const char c : path) {
    const bool separator = c == '/' || c == '.';
    if (separator ? before == '/' : !absl::ascii_isalnum(c) && c != '-' && c != '_') return false;
    before = c;
  }
  return before != '/';
}

absl::StatusOr<std::string> ReadWhole(const fs::path& file, size_t size) {
  std::string bytes(size, '\0');
  if (std::ifstream(file, std::ios::binary).read(bytes.data(), std::ssize(bytes))) return bytes;
  return Error(absl::StatusCode::kUnavailable, "cannot read %s", file.filename().string());
}

}  // namespace

ViewerFiles::ViewerFiles(fs::path folder, Errands& errands)
    : folder_(std::move(folder)), files_(kCacheBytes, errands) {}

void ViewerFiles::Serve(const Request& request, Reply reply) {
  if (request.method != "GET") {
    Response refusal = TextResponse(405, "only GET and HEAD are served");
    refusal.headers.emplace_back("Allow", "GET, HEAD");
    reply(std::move(refusal));
    return;
  }
  const bool is_index = request.path() == "/";
  const std::string_view name = is_index ? "index.html" : request.path().substr(kPrefix.size());
  const fs::path file = folder_ / (IsPlainPath(name) ? name : ".");
  std::error_code error;
  const auto changed = fs::last_write_time(file, error).time_since_epoch().count();
  const size_t size = fs::file_size(file, error);
  if (error) {
    reply(TextResponse(404, is_index ? "the viewer is not installed; run deploy/build-viewer, or "
                                       "give its folder with --viewer"
                                     : "the viewer has no such file"));
    return;
  }
  const bool gzip = AcceptsGzip(request);
  const std::string etag = absl::StrFormat("\"%x-%x%s\"", changed, size, gzip ? "z" : "");
  Response response{200,
                    {{"ETag", etag},
                     {"Cache-Control", "no-cache"},
                     {"Vary", "Accept-Encoding"},
                     {"Content-Type", ContentType(file)},
                     {"X-Content-Type-Options", "nosniff"},
                     {"Content-Security-Policy", "frame-ancestors 'self'"}}};
  if (request.header("if-none-match").find(etag) != std::string_view::npos) {
    response.status = 304;
    reply(std::move(response));
    return;
  }
  if (gzip) response.headers.emplace_back("Content-Encoding", "gzip");
  files_.Get(
      etag + file.string(), request.abandoned,
      [file, size, gzip]() -> absl::StatusOr<std::string> {
        ASSIGN_OR_RETURN(std::string bytes, ReadWhole(file, size));
        return gzip ? map::Gzip(bytes) : std::move(bytes);
      },
      [response = std::move(response),
       reply = std::move(reply)](const TileCache::Tile& bytes) mutable {
        if (bytes.ok()) response.body = *bytes;
        reply(bytes.ok() ? std::move(response) : ErrorResponse(bytes.status()));
      });
}

}  // namespace batten::http
