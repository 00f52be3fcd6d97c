#ifndef SERVER_STORE_S3_SIGNING_H_
#define SERVER_STORE_S3_SIGNING_H_

#include <string>

#include "absl/time/time.h"
#include "server/store/s3/credentials.h"
#include "server/store/s3/transfer.h"

namespace batten::s3 {

// Adds the headers of AWS Signature Version 4. Requires the URL's path and query to be escaped
// already, and the query's names to be sorted. `body_hash` is the body's SHA-256 in hexadecimal.
//
// libcurl can sign too, but Debian 13's takes an escaped "+" in a query for a space. That breaks
// listing a folder with one in its name, or any page whose continuation token has one.
void Sign(const Credentials& credentials, const std::string& region, const std::string& body_hash,
          absl::Time now, HttpRequest& request);

std::string HexSha256(std::string_view bytes);

}  // namespace batten::s3

#endif  // SERVER_STORE_S3_SIGNING_H_
