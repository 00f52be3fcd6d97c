// Results in words, for people.

#ifndef CLIENT_CLI_DESCRIBE_H_
#define CLIENT_CLI_DESCRIBE_H_

#include <cstdint>
#include <string>
#include <vector>

#include "batten/v1/lattice.pb.h"
#include "batten/v1/model.pb.h"
#include "batten/v1/tessellate.pb.h"

namespace batten::cli {

// "1 curve", "12,000 triangles".
std::string Counted(int64_t count, const std::string& noun);

// "512 B", "1.23 MB".
std::string ByteSize(int64_t bytes);

// Aligns cells in columns.
std::string Tabulate(const std::vector<std::vector<std::string>>& rows);

bool Can(const v1::Model& model, v1::Ability ability);

// What a model holds, in a few words.
std::string Contents(const v1::Model& model);

// The line that follows a write.
std::string StoredLine(const v1::Model& model);

// What a tessellation reached, without a line end.
std::string MeshLine(const v1::MeshSummary& summary, bool with_angle = true);
// For a CAD model: its units, and the faces that failed.
std::string FaceLines(const v1::MeshSummary& summary);

// The range of a volume's Jacobian, and whether it was proved not to fold.
std::string JacobianLine(const v1::Jacobian& jacobian);

// A line with what was assumed, if anything.
std::string Assumptions(const google::protobuf::RepeatedPtrField<std::string>& assumptions);
inline std::string Assumptions(const v1::Model& model) {
  return Assumptions(model.summary().assumptions());
}

// The unit and direction that heights were read in; empty if there is nothing to say.
std::string HeightsLine(const std::string& reading);

// Everything known about a model, a fact to a line.
std::string Details(const v1::Model& model);

}  // namespace batten::cli

#endif  // CLIENT_CLI_DESCRIBE_H_
