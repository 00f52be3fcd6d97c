#include "server/http/routes.h"

#include <algorithm>

#include <cmath>
#include <cstdint>
#include <filesystem>
#include <string_view>
#include <vector>
#include "absl/status/statusor.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "kernels/base/shortage.h"
#include "kernels/base/status.h"
#include "server/geometry/terrain/map/images.h"
#include "server/geometry/terrain/map/tiles.h"
#include "server/telemetry/log.h"

namespace batten::http {
namespace {

constexpr size_t kOpenMaps = 256;

bool Contains(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

// The URL at which the client sees a model, which may be through a proxy.
absl::StatusOr<std::string> BaseUrl(const Request& request, const std::string& name) {
  std::string_view host = FirstForwarded(request, "x-forwarded-host");
  if (host.empty()) host = request.header("host");
  const auto in_host = [](char c) { return absl::ascii_isalnum(c) || Contains(".-_:[]", {&c, 1}); };
  if (host.empty() || !std::ranges::all_of(host, in_host))
    return InvalidArgument("the Host header is missing or malformed");
  return absl::StrFormat(
      "%s://%s%s%s",
      request.tls || FirstForwarded(request, "x-forwarded-proto") == "https" ? "https" : "http",
      host, kTerrainPrefix, name);
}

Response MetadataResponse(const Request& request, const TerrainPath& path, const Map& map) {
  // A layer.json has relative URLs alone.
  const absl::StatusOr<std::string> base_url =
      path.style.is_mesh() ? "" : BaseUrl(request, path.name);
  if (!base_url.ok()) return ErrorResponse(base_url.status());
  return {200,
          {{"Content-Type", "application/json"}, {"Cache-Control", "no-cache"}},
          std::make_shared<const std::string>(
              map::Metadata(*map.surface, path.style, path.name, map.version, *base_url,
                            map::DeepestZoom(*map.surface, path.style)))};
}

Errands::Result<std::string> HeightsJson(Compute& compute, const TerrainPath& path,
                                         const Map& map) {
  map::LoosePlaces places(path.places);
  ASSIGN_OR_RETURN(const std::vector<double> heights,
                   map.surface->Sample(compute, places, {.ellipsoidal = path.ellipsoidal}));
  const auto append = [](std::string* out, double height) {
    *out += std::isfinite(height) ? absl::StrFormat("%.12g", height) : "null";
  };
  return std::make_shared<const std::string>("{\"heights\": [" +
                                             absl::StrJoin(heights, ", ", append) + "]}\n");
}

}  // namespace

Routes::Routes(Compute& compute, Catalog& catalog, admission::Gate& gate, size_t tile_cache_bytes,
               const std::filesystem::path& viewer)
    : compute_(compute),
      catalog_(catalog),
      gate_(gate),
      maps_(kOpenMaps),
      errands_(gate),
      tiles_(tile_cache_bytes, errands_),
      viewer_(viewer, errands_),
      // A map holds its models, whose space would otherwise outlast their deletion.
      emptying_maps_(catalog.OnAnyChange([this] { maps_.Clear(); })),
      emptying_tiles_(OnMemoryShortage([this] {
        maps_.Clear();
        tiles_.Empty();
      })) {}

Routes::~Routes() { errands_.Close(); }

void Routes::Handle(const Request& request, Reply reply) {
  const std::string_view path = request.path();
  if (path == "/" || path.starts_with(ViewerFiles::kPrefix)) {
    viewer_.Serve(request, Recorded("viewer", request, std::move(reply)));
    return;
  }
  if (path == "/healthz" || path == "/readyz" || path == "/metrics") {
    Recorded("monitoring", request, std::move(reply))(Monitor(request));
    return;
  }
  // Any page may read terrain, and must be able to read why it cannot.
  Reply answer = [reply = Recorded("terrain", request, std::move(reply))](Response response) {
    response.headers.emplace_back("Access-Control-Allow-Origin", "*");
    reply(std::move(response));
  };
  if (request.method == "OPTIONS") {
    answer({204,
            {{"Access-Control-Allow-Methods", "GET, HEAD"},
             {"Access-Control-Allow-Headers", "*, Authorization"},
             {"Access-Control-Max-Age", "86400"}}});
  } else if (request.method != "GET") {
    Response refusal = TextResponse(405, "only GET, HEAD and OPTIONS are served");
    refusal.headers.emplace_back("Allow", "GET, HEAD, OPTIONS");
    answer(std::move(refusal));
  } else if (!path.starts_with(kTerrainPrefix)) {
    answer(TextResponse(404,
                        "there is nothing at this path; the viewer is at /, and terrain at "
                        "/terrain/NAME/layer.json"));
  } else if (std::optional<Response> refusal = Refuse(request, gate_.policy().public_tiles)) {
    answer(*std::move(refusal));
  } else {
    ServeTerrain(request, std::move(answer));
  }
}

Reply Routes::Recorded(const char* route, const Request& request, Reply reply) {
  return [this, route, reply = std::move(reply),
          id = telemetry::RequestId(request.header("x-request-id")),
          path = std::string(request.path().substr(0, 200)),
          address = request.address](Response response) {
    gate_.metrics().CountResponse(route, response.status);
    const int status = response.status;
    const telemetry::Level level = status == 500                    ? telemetry::Level::kError
                                   : status == 401 || status == 429 ? telemetry::Level::kWarning
                                                                    : telemetry::Level::kDebug;
    if (telemetry::IsLogged(level)) {
      telemetry::Log(level, "http",
                     {{"request_id", id},
                      {"path", path},
                      {"code", std::to_string(status)},
                      {"address", address},
                      {"error", status >= 400 ? *response.body : ""}});
    }
    response.headers.emplace_back("X-Request-Id", id);
    reply(std::move(response));
  };
}

std::optional<Response> Routes::Refuse(const Request& request, bool is_public) {
  const absl::Status status =
      is_public ? gate_.AdmitAnyone(request.address)
                : gate_.Admit(request.header("authorization"), request.address).status();
  if (status.ok()) return std::nullopt;
  Response response = ErrorResponse(status);
  if (absl::IsResourceExhausted(status)) {
    response.status = 429;
    response.headers.emplace_back("Retry-After", "1");
  }
  return response;
}

absl::Status Routes::CheckReach(const Request& request, std::span<const std::string> names) const {
  if (names.empty() || gate_.policy().public_tiles) return absl::OkStatus();
  ASSIGN_OR_RETURN(const admission::Principal principal,
                   gate_.Identify(request.header("authorization")));
  for (const std::string& name : names) RETURN_IF_ERROR(principal.grant.CheckName(name));
  return absl::OkStatus();
}

Response Routes::Monitor(const Request& request) {
  if (request.path() == "/metrics") {
    if (std::optional<Response> refusal = Refuse(request, false)) return *std::move(refusal);
    return {200,
            {{"Content-Type", "text/plain; version=0.0.4"}},
            std::make_shared<const std::string>(gate_.metrics().Text())};
  }
  const absl::Status status = request.path() == "/readyz" ? gate_.readiness() : absl::OkStatus();
  // Anyone may ask, so the details are left to the log.
  const std::string cause(status.message().substr(0, status.message().find(':')));
  return status.ok() ? TextResponse(200, "ok") : TextResponse(503, cause);
}

void Routes::ServeTerrain(const Request& request, Reply reply) {
  absl::StatusOr<TerrainPath> path = TerrainPath::Parse(request.target);
  if (const absl::Status status = path.ok() ? CheckReach(request, {&path->name, 1}) : path.status();
      !status.ok()) {
    reply(ErrorResponse(status));
    return;
  }
  if (!catalog_.shared()) {
    OpenAndServe(request, *path, *catalog_.Generation(), std::move(reply));
    return;
  }
  // Each request must ask a shared store for itself, to see every write before it.
  errands_.Join<int64_t>(
      "", request.abandoned,
      [this]() -> Errands::Result<int64_t> {
        ASSIGN_OR_RETURN(const int64_t generation, catalog_.Generation());
        return std::make_shared<const int64_t>(generation);
      },
      [this, request, path = *std::move(path), reply = std::move(reply)](const auto& generation) {
        if (!generation.ok()) return reply(ErrorResponse(generation.status()));
        OpenAndServe(request, path, **generation, reply);
      });
}

void Routes::OpenAndServe(const Request& request, const TerrainPath& path, int64_t generation,
                          Reply reply) {
  if (const auto map = maps_.Find({generation, path.name})) {
    ServeMap(request, path, map, std::move(reply));
    return;
  }
  errands_.Join<Map>(
      absl::StrFormat("map %d %s", generation, path.name), request.abandoned,
      [this, generation, name = path.name] { return FindMap(generation, name); },
      [this, request, path, reply = std::move(reply)](const auto& map) {
        if (!map.ok()) return reply(ErrorResponse(map.status()));
        ServeMap(request, path, *map, reply);
      });
}

absl::StatusOr<std::shared_ptr<const Map>> Routes::FindMap(int64_t generation,
                                                           const std::string& name) {
  if (auto map = maps_.Find({generation, name})) return map;
  Job& job = Job::Current();
  ASSIGN_OR_RETURN(std::shared_ptr<const Map> map, OpenStoredMap(compute_, catalog_, name, job));
  RETURN_IF_ERROR(job.Check());
  maps_.Insert({generation, name}, map, 1);
  // A write may have come meanwhile, and emptied the cache too early for this map.
  const int64_t latest = catalog_.Generation().value_or(-1);
  maps_.EraseIf([&](const auto& other) { return other.first != latest; });
  return map;
}

void Routes::ServeMap(const Request& request, const TerrainPath& path,
                      const std::shared_ptr<const Map>& map, Reply reply) {
  if (const absl::Status status = CheckReach(request, map->members); !status.ok()) {
    reply(ErrorResponse(status));
    return;
  }
  if (!path.places.empty()) {
    errands_.Join<std::string>(
        "", request.abandoned, [this, path, map] { return HeightsJson(compute_, path, *map); },
        [reply = std::move(reply)](const auto& json) {
          if (!json.ok()) return reply(ErrorResponse(json.status()));
          reply(
              {200, {{"Content-Type", "application/json"}, {"Cache-Control", "no-cache"}}, *json});
        });
    return;
  }
  if (!path.tile) {
    reply(MetadataResponse(request, path, *map));
    return;
  }
  const std::string file = map::TilePath(path.style, *path.tile);
  if (!map::IsAvailable(*map->surface, path.style, *path.tile)) {
    reply(ErrorResponse(Error(absl::StatusCode::kNotFound,
                              "tile %s is out of range; %s says which there are", file,
                              map::MetadataPath(path.style))));
    return;
  }
  const bool is_mesh = path.style.is_mesh();
  const bool normals = is_mesh && (Contains(request.header("accept"), "octvertexnormals") ||
                                   Contains(request.target, "octvertexnormals"));
  const bool gzip = !path.style.is_image() && AcceptsGzip(request);
  const std::string etag = absl::StrFormat(
      "\"%s%s%s%s\"", map->version, normals ? "n" : "", gzip ? "z" : "",
      path.style.interval > 0 ? absl::StrFormat("-%.15g", path.style.interval) : "");
  // A URL that names the version never changes its meaning.
  Response response{200,
                    {{"ETag", etag},
                     {"Cache-Control", Contains(request.target, "v=" + map->version)
                                           ? "max-age=31536000, immutable"
                                           : "no-cache"}}};
  if (!path.style.is_image()) response.headers.emplace_back("Vary", "Accept, Accept-Encoding");
  if (Contains(request.header("if-none-match"), etag)) {
    response.status = 304;
    reply(std::move(response));
    return;
  }
  response.headers.emplace_back("Content-Type", path.style.media_type());
  if (gzip) response.headers.emplace_back("Content-Encoding", "gzip");
  tiles_.Get(
      etag + file, request.abandoned,
      [this, map, style = path.style, tile = *path.tile, normals,
       gzip]() -> absl::StatusOr<std::string> {
        ASSIGN_OR_RETURN(std::string bytes,
                         map::MakeTile(compute_, *map->surface, style, tile, normals));
        return gzip ? map::Gzip(bytes) : std::move(bytes);
      },
      [response = std::move(response),
       reply = std::move(reply)](const TileCache::Tile& tile) mutable {
        if (tile.ok()) response.body = *tile;
        reply(tile.ok() ? std::move(response) : ErrorResponse(tile.status()));
      });
}

}  // namespace batten::http
