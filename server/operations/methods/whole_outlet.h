#ifndef SERVER_OPERATIONS_METHODS_WHOLE_OUTLET_H_
#define SERVER_OPERATIONS_METHODS_WHOLE_OUTLET_H_

#include <deque>
#include <utility>

#include "batten/v1/mesh_rows.pb.h"
#include "server/geometry/tessellate/whole_mesh.h"
#include "server/operations/methods/held_rows.h"
#include "server/operations/methods/mesh_outlet.h"

namespace batten::operations {

// A MeshOutlet for a mesh that is made whole. In place of chunks it sends the arrays as they are.
class WholeOutlet {
 public:
  explicit WholeOutlet(MeshOutlet outlet) : outlet_(std::move(outlet)) {}

  absl::Status Open(TriangleMesh mesh, TessellationSummary summary, Job& job) {
    if (outlet_.sends_chunks()) {
      triangles_ = {3, std::move(mesh.triangles)};
      arrays_.push_back({&v1::MeshRows::mutable_positions, "", {3, std::move(mesh.positions)}});
      arrays_.push_back({&v1::MeshRows::mutable_normals, "", {3, std::move(mesh.normals)}});
      for (VertexValues& values : mesh.values)
        arrays_.push_back(
            {&v1::MeshRows::mutable_values, values.name, {1, std::move(values.numbers)}});
      mesh = {};
    }
    return outlet_.Open(std::make_unique<WholeMesh>(std::move(mesh), std::move(summary)),
                        /*weld=*/false, job);
  }

  // Sets the response's mesh or file_data, or returns false at the end.
  template <typename Response>
  absl::StatusOr<bool> Next(Job& job, Response& response) {
    while (!arrays_.empty() && arrays_.front().rows.done()) arrays_.pop_front();
    if (!arrays_.empty()) {
      response.mutable_mesh()->set_name(arrays_.front().name);
      arrays_.front().rows.Take(*(response.mutable_mesh()->*arrays_.front().field)());
    } else if (!triangles_.done()) {
      triangles_.Take(*response.mutable_mesh()->mutable_triangles());
    } else {
      return outlet_.NextFileData(job, response);
    }
    return true;
  }

  template <typename Result>
  void Describe(Result& result) const {
    outlet_.Describe(result);
  }

 private:
  struct Numbers {
    v1::Array* (v1::MeshRows::*field)();
    std::string name;
    HeldRows<double> rows;
  };

  MeshOutlet outlet_;
  std::deque<Numbers> arrays_;
  HeldRows<uint32_t> triangles_;
};

}  // namespace batten::operations

#endif  // SERVER_OPERATIONS_METHODS_WHOLE_OUTLET_H_
