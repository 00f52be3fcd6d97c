#ifndef SERVER_HTTP_VIEWER_FILES_H_
#define SERVER_HTTP_VIEWER_FILES_H_

#include <filesystem>
#include <string_view>

#include "server/http/message.h"
#include "server/http/tile_cache.h"

namespace batten::http {

// Serves the built viewer: its index.html at "/", and every file of its folder under kPrefix.
class ViewerFiles {
 public:
  static constexpr std::string_view kPrefix = "/viewer/";

  // The errands must be closed before this is destroyed.
  ViewerFiles(std::filesystem::path folder, Errands& errands);

  void Serve(const Request& request, Reply reply);

 private:
  std::filesystem::path folder_;
  TileCache files_;
};

}  // namespace batten::http

#endif  // SERVER_HTTP_VIEWER_FILES_H_
