// Phrases that the kinds share in describing a model.

#ifndef SERVER_KINDS_WORDING_H_
#define SERVER_KINDS_WORDING_H_

#include <cstdint>
#include <string>

#include "batten/v1/model.pb.h"

namespace batten {

// "12,000".
std::string Grouped(int64_t count);

// "1 curve", "12,000 triangles". The plural is by default the noun with an s.
std::string Counted(int64_t count, const std::string& noun, const std::string& plural = "");

// A length in the model's units.
std::string WithUnits(double value, const v1::Model& model);

// "[0, 1] x [0, 2]".
std::string Ranges(const google::protobuf::RepeatedPtrField<v1::Interval>& ranges);

void AddFact(const std::string& name, const std::string& value, v1::ModelSummary& words);
void AddCrsFacts(const std::string& crs, v1::VerticalDatum datum, const std::string& geoid,
                 v1::ModelSummary& words);

}  // namespace batten

#endif  // SERVER_KINDS_WORDING_H_
