// Batten's own text format: the proto3 JSON of a Model.

#ifndef SERVER_FORMATS_MODEL_JSON_H_
#define SERVER_FORMATS_MODEL_JSON_H_

#include <string>

#include "absl/status/statusor.h"
#include "batten/v1/model.pb.h"
#include "server/formats/json.h"

namespace batten::formats {

// Errors name the field.
absl::StatusOr<v1::Model> ReadModelJson(const nlohmann::json& root);

// Numbers read back exactly.
absl::StatusOr<std::string> WriteModelJson(const v1::Model& model);

}  // namespace batten::formats

#endif  // SERVER_FORMATS_MODEL_JSON_H_
