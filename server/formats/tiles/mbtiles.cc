#include "server/formats/tiles/tile_archive.h"

#include <sqlite3.h>

#include <functional>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "kernels/base/status.h"

namespace batten::formats {
namespace {

class Mbtiles final : public TileArchive {
 public:
  explicit Mbtiles(std::unique_ptr<ScratchFolder> folder) : folder_(std::move(folder)) {}

  absl::Status Open() {
    sqlite3* database = nullptr;
    const int opened = sqlite3_open(path().c_str(), &database);
    database_.reset(database);
    RETURN_IF_ERROR(Check(opened));
    return Run(
        "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA application_id = 0x4d504258; "
        "BEGIN;"
        "CREATE TABLE metadata (name TEXT, value TEXT);"
        "CREATE TABLE tiles (zoom_level INTEGER, tile_column INTEGER, tile_row INTEGER, tile_data "
        "BLOB);"
        "CREATE UNIQUE INDEX tile_index ON tiles (zoom_level, tile_column, tile_row)");
  }

  absl::Status Add(const map::TileId& tile, std::string_view bytes) override {
    // Rows count from the south.
    return Insert("INSERT INTO tiles VALUES (?1, ?2, ?3, ?4)", [&](sqlite3_stmt* row) {
      sqlite3_bind_int(row, 1, tile.zoom);
      sqlite3_bind_int(row, 2, tile.x);
      sqlite3_bind_int(row, 3, (1 << tile.zoom) - 1 - tile.y);
      sqlite3_bind_blob64(row, 4, bytes.data(), bytes.size(), nullptr);
    });
  }

  absl::StatusOr<File> Finish(const TileSet& set, Job& /*job*/) override {
    const auto text = [](const nlohmann::json& value) {
      return value.is_string()
                 ? value.get<std::string>()
                 : value.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
    };
    for (const auto& [key, value] : set.metadata.items()) {
      const bool is_layers = key == "vector_layers";
      const std::string name = is_layers ? "json" : key;
      std::string content = text(is_layers ? nlohmann::json{{key, value}} : value);
      if (key == "bounds") content = content.substr(1, content.size() - 2);
      RETURN_IF_ERROR(Insert("INSERT INTO metadata VALUES (?1, ?2)", [&](sqlite3_stmt* row) {
        sqlite3_bind_text(row, 1, name.c_str(), -1, nullptr);
        sqlite3_bind_text(row, 2, content.c_str(), -1, nullptr);
      }));
    }
    RETURN_IF_ERROR(Run("COMMIT"));
    database_.reset();
    return File::OpenForReading(path());
  }

 private:
  std::filesystem::path path() const { return folder_->path() / "export.mbtiles"; }

  static absl::Status Check(int result) {
    if (result == SQLITE_OK || result == SQLITE_DONE) return absl::OkStatus();
    return TooLarge("writing the MBTiles failed; the server's disk may be full: %s",
                    sqlite3_errstr(result));
  }

  absl::Status Run(const char* script) {
    return Check(sqlite3_exec(database_.get(), script, nullptr, nullptr, nullptr));
  }

  absl::Status Insert(const char* statement, const std::function<void(sqlite3_stmt*)>& bind) {
    sqlite3_stmt* row = nullptr;
    const absl::Cleanup finalize = [&] { sqlite3_finalize(row); };
    RETURN_IF_ERROR(Check(sqlite3_prepare_v2(database_.get(), statement, -1, &row, nullptr)));
    bind(row);
    return Check(sqlite3_step(row));
  }

  std::unique_ptr<ScratchFolder> folder_;
  std::unique_ptr<sqlite3, decltype(&sqlite3_close)> database_{nullptr, sqlite3_close};
};

}  // namespace

absl::StatusOr<std::unique_ptr<TileArchive>> CreateMbtiles(const std::filesystem::path& scratch) {
  ASSIGN_OR_RETURN(auto folder, ScratchFolder::Create(scratch));
  auto archive = std::make_unique<Mbtiles>(std::move(folder));
  RETURN_IF_ERROR(archive->Open());
  return archive;
}

}  // namespace batten::formats
