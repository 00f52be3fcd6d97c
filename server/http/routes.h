#ifndef SERVER_HTTP_ROUTES_H_
#define SERVER_HTTP_ROUTES_H_

#include "server/http/message.h"

namespace batten::http {

// Answers the server's HTTP requests.
void Route(const Request& request, const Reply& reply);

}  // namespace batten::http

#endif  // SERVER_HTTP_ROUTES_H_
