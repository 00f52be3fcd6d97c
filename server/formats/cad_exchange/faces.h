#ifndef SERVER_FORMATS_CAD_EXCHANGE_FACES_H_
#define SERVER_FORMATS_CAD_EXCHANGE_FACES_H_

#include <TopTools_IndexedMapOfShape.hxx>
#include <TopoDS_Face.hxx>
#include <vector>

#include "batten/v1/brep.pb.h"
#include "server/geometry/core/disjoint_sets.h"

namespace batten::cad {

// Adds faces to a model. Those that one writer adds share their edges.
class FaceWriter {
 public:
  // `model` must outlive this.
  explicit FaceWriter(v1::Brep& model) : model_(model) {}

  // A face that cannot be converted is added with its defect.
  v1::BrepFace& Add(const TopoDS_Face& face, int shell);

  // Numbers the edges' vertices from `next_vertex`, which it advances.
  void Finish(int& next_vertex);

 private:
  struct Link;

  void Convert(TopoDS_Face face, v1::BrepFace& out);
  Link LinkFor(const TopoDS_Shape& shape, const TopoDS_Face& face,
               const std::array<double, 2>& scales);
  int VertexOf(const TopoDS_Shape& vertex);
  void AddLoops(std::vector<Link> links, v1::BrepFace& out);

  v1::Brep& model_;
  TopTools_IndexedMapOfShape edges_;
  std::vector<int> edge_numbers_;
  TopTools_IndexedMapOfShape vertices_;
  DisjointSets joined_{0};
};

}  // namespace batten::cad

#endif  // SERVER_FORMATS_CAD_EXCHANGE_FACES_H_
