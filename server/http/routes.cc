#include "server/http/routes.h"

namespace batten::http {

void Route(const Request& request, const Reply& reply) {
  if (request.method != "GET") {
    Response refusal = TextResponse(405, "only GET and HEAD are served");
    refusal.headers.emplace_back("Allow", "GET, HEAD");
    reply(std::move(refusal));
  } else if (request.path() == "/healthz") {
    reply(TextResponse(200, "ok"));
  } else {
    reply(TextResponse(404, "there is nothing at this path; try /healthz"));
  }
}

}  // namespace batten::http
