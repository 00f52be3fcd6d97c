#include "server/geometry/tessellate/patch/live_mesh.h"

#include <numbers>
#include <unordered_set>
#include <utility>

#include "kernels/base/status.h"
#include "server/base/digest.h"
#include "server/base/hash_tables.h"
#include "server/base/parallel.h"
#include "server/geometry/core/box_tree.h"
#include "server/geometry/tessellate/goal.h"
#include "server/geometry/tessellate/patch/mesh_pass.h"

namespace batten {
namespace {

using mesh::Face;

constexpr size_t kKeysInTask = 512;

// What is remembered of a block that was handed out.
struct Block {
  int64_t id = 0;
  // Apart, since every update goes through all the blocks.
  std::unique_ptr<mesh::MeshedBorder> border;
  Box3 box;
  int64_t triangles = 0;
  int64_t segments = 0;
  double max_error = 0;
  double max_angle = 0;
  bool stays = false;
};

// A box that the face's border does not leave by much.
absl::StatusOr<Box3> RoughBorderBox(const Face& face) {
  constexpr int kSteps = 8;
  std::vector<Vec2> at;
  for (int side = 0; side < 4; ++side) {
    for (int i = 0; i <= kSteps; ++i)
      at.push_back(face.OnSide(side, face.range[Face::AxisOf(side)].At(1.0 * i / kSteps)));
  }
  ASSIGN_OR_RETURN(const std::vector<Jet> jets, face.view->Evaluate(at, 0));
  Box3 box;
  for (const Jet& jet : jets) box.extend(jet.point);
  return Widened(box, box.diagonal().norm() / 16);
}

class BlockMesh final : public LiveMesh {
 public:
  BlockMesh(Compute& compute, const TessellationOptions& options)
      : compute_(compute), goal_{options} {}

  absl::StatusOr<std::vector<int64_t>> Update(Patches patches, Job& job) override {
    pass_.reset();
    ASSIGN_OR_RETURN(auto layout, mesh::Layout::Create(compute_, std::move(patches)));
    std::swap(layout_, layout);
    if (layout) {
      layout_->TakeSize(*layout);
    } else {
      RETURN_IF_ERROR(SetGoal());
    }
    ASSIGN_OR_RETURN(std::vector<Face> faces, layout_->Cut(goal_.criteria, /*by_block=*/true));
    ASSIGN_OR_RETURN(const std::vector<Block*> blocks, Recognise(faces));
    // A model that is mostly new may be of quite another size.
    if (layout && 2 * std::ranges::count(blocks, nullptr) > std::ssize(blocks))
      RETURN_IF_ERROR(SetGoal());
    for (std::unordered_set<int64_t> spoiled; !pass_ || !spoiled.empty();) {
      for (Block* block : blocks) {
        if (block != nullptr && spoiled.contains(block->id)) block->stays = false;
      }
      ASSIGN_OR_RETURN(const std::vector<int64_t> found, StartPass(faces, blocks, job));
      spoiled = {found.begin(), found.end()};
    }
    return DropStale();
  }

  bool done() const override { return !pass_ || pass_->done(); }

  absl::StatusOr<std::vector<Mesh>> Next(Job& job) override {
    ASSIGN_OR_RETURN(std::vector<mesh::FaceMesh> faces, pass_->NextFaces(job));
    std::vector<Mesh> meshes;
    for (mesh::FaceMesh& face : faces) {
      if (face.mesh.block == 0) continue;
      if (face.mesh.corners == 2) MeetKeptCurves(face);
      Remember(face);
      if (!face.mesh.indices.empty()) meshes.push_back(std::move(face.mesh));
    }
    return meshes;
  }

  TessellationSummary Summary() const override {
    TessellationSummary reached{.open_edges = open_edges_, .warnings = pass_->reached().warnings};
    for (const auto& [key, block] : blocks_) {
      reached.triangles += block.triangles;
      reached.segments += block.segments;
      reached.max_error = std::max(reached.max_error, block.max_error);
      reached.max_angle = std::max(reached.max_angle, block.max_angle * 180 / std::numbers::pi);
    }
    return goal_.Judge(std::move(reached), /*loosened=*/false);
  }

 private:
  absl::Status SetGoal() {
    RETURN_IF_ERROR(layout_->Measure());
    ASSIGN_OR_RETURN(goal_, mesh::Goal::For(layout_->extent(), goal_.options));
    goal_.options.tolerance = goal_.tolerance;
    return absl::OkStatus();
  }

  // Equal for a face that is in the same place and has the same geometry.
  uint64_t KeyOf(const Face& face) const {
    const SpaceView& view = *face.view;
    Digest digest;
    digest.Add({face.range[0].min, face.range[0].max, face.range[1].min, face.range[1].max});
    // The last tells which way a volume's face is turned.
    digest.AddWord(face.patch)
        .AddWord(layout_->ViewIndex(face))
        .AddWord(&view.axis(0) - view.patch().axes().data());
    return digest.AddWord(view.patch().Fingerprint(view.Region(face.range)).value_or(last_id_))
        .value();
  }

  // Finds each face's block, or null, and marks those blocks as staying.
  absl::StatusOr<std::vector<Block*>> Recognise(const std::vector<Face>& faces) {
    for (auto& [key, block] : blocks_) block.stays = false;
    keys_.resize(faces.size());
    std::vector<Block*> blocks(faces.size());
    RETURN_IF_ERROR(ParallelBatches(faces.size(), kKeysInTask, [&](size_t first, size_t end) {
      for (size_t i = first; i < end; ++i) {
        keys_[i] = KeyOf(faces[i]);
        const auto found = blocks_.find(keys_[i]);
        blocks[i] = found == blocks_.end() ? nullptr : &found->second;
      }
      return absl::OkStatus();
    }));
    for (Block* block : blocks) {
      if (block != nullptr) block->stays = true;
    }
    return blocks;
  }

  // The indices of the staying blocks that may touch a changed face. If those are too costly to
  // find, no block stays.
  absl::StatusOr<std::vector<size_t>> FindNeighbours(const std::vector<Face>& faces,
                                                     std::span<Block* const> blocks) const {
    std::vector<size_t> near;
    if (blocks_.empty()) return near;
    std::vector<Box3> changed;
    for (size_t i = 0; i < faces.size(); ++i) {
      if (Stays(blocks[i])) continue;
      ASSIGN_OR_RETURN(changed.emplace_back(), RoughBorderBox(faces[i]));
    }
    const BoxTree tree(changed);
    for (size_t i = 0; i < faces.size(); ++i) {
      if (Stays(blocks[i]) && tree.AnyMeets(blocks[i]->box)) near.push_back(i);
    }
    return near;
  }

  static bool Stays(const Block* block) { return block != nullptr && block->stays; }

  // Lays out the changed faces with their neighbours. Returns the blocks that cannot stay after
  // all.
  absl::StatusOr<std::vector<int64_t>> StartPass(const std::vector<Face>& faces,
                                                 std::span<Block* const> blocks, Job& job) {
    ASSIGN_OR_RETURN(const std::vector<size_t> neighbours, FindNeighbours(faces, blocks));
    std::vector<Face> chosen;
    int64_t allowance = kMaxTriangles;
    new_keys_.clear();
    for (size_t i = 0; i < faces.size(); ++i) {
      if (Stays(blocks[i])) {
        allowance -= blocks[i]->triangles + blocks[i]->segments;
        continue;
      }
      chosen.emplace_back(faces[i]).block = ++last_id_;
      new_keys_[last_id_] = keys_[i];
    }
    curve_ends_.clear();
    for (const size_t i : neighbours) {
      if (faces[i].view->is_curve()) {
        std::ranges::copy(blocks[i]->border->front().points, std::back_inserter(curve_ends_));
        continue;
      }
      chosen.emplace_back(faces[i]).block = blocks[i]->id;
      chosen.back().kept = blocks[i]->border.get();
    }
    RETURN_IF_ERROR(layout_->Connect(std::move(chosen), goal_.criteria, job));
    pass_ = std::make_unique<mesh::MeshPass>(*layout_, goal_.criteria, allowance);
    return pass_->AdoptKeptBorders();
  }

  std::vector<int64_t> DropStale() {
    std::vector<int64_t> stale;
    absl::erase_if(blocks_, [&](const auto& entry) {
      if (entry.second.stays) return false;
      CountSegments(entry.second, -1);
      stale.push_back(entry.second.id);
      return true;
    });
    std::ranges::sort(stale);
    return stale;
  }

  // An end that has not moved may still be computed with other roundings.
  void MeetKeptCurves(mesh::FaceMesh& curve) const {
    for (int end = 0; end < 2; ++end) {
      Vec3& point = curve.border[0].points[end];
      const auto kept = std::ranges::find_if(curve_ends_, [&](const Vec3& other) {
        return (other - point).norm() <= goal_.least_tolerance / 10;
      });
      if (kept == curve_ends_.end()) continue;
      point = *kept;
      std::ranges::copy(point,
                        end == 0 ? curve.mesh.positions.begin() : curve.mesh.positions.end() - 3);
    }
  }

  void Remember(mesh::FaceMesh& face) {
    Block& block = blocks_[new_keys_.at(face.mesh.block)];
    block = {.id = face.mesh.block,
             .border = std::make_unique<mesh::MeshedBorder>(std::move(face.border)),
             .max_error = face.max_error,
             .max_angle = face.max_angle};
    (face.mesh.corners == 3 ? block.triangles : block.segments) =
        static_cast<int64_t>(face.mesh.primitive_count());
    for (const mesh::MeshedSide& side : *block.border) {
      for (const Vec3& point : side.points) block.box.extend(point);
    }
    const Vec3 margin = Vec3::Constant(goal_.tolerance);
    block.box = {block.box.min() - margin, block.box.max() + margin};
    CountSegments(block, 1);
  }

  void CountSegments(const Block& block, int change) {
    if (block.triangles == 0) return;
    const auto hash = [](const Vec3& point) {
      return Digest().Add({point.x(), point.y(), point.z()}).value();
    };
    for (const mesh::MeshedSide& side : *block.border) {
      for (size_t i = 1; i < side.points.size(); ++i) {
        const uint64_t key = hash(side.points[i - 1]) + hash(side.points[i]);
        int& uses = segment_uses_[key];
        open_edges_ += (uses + change == 1 ? 1 : 0) - (uses == 1 ? 1 : 0);
        uses += change;
        if (uses == 0) segment_uses_.erase(key);
      }
    }
  }

  Compute& compute_;
  mesh::Goal goal_;
  std::unique_ptr<mesh::Layout> layout_;
  std::unique_ptr<mesh::MeshPass> pass_;
  HashMap<uint64_t, Block> blocks_;  // By KeyOf.
  int64_t last_id_ = 0;
  // How many blocks each border segment belongs to, and how many belong to just one.
  HashMap<uint64_t, int> segment_uses_;
  int64_t open_edges_ = 0;
  // For the update under way: the keys by face, and by the id of a block still to come.
  std::vector<uint64_t> keys_;
  HashMap<int64_t, uint64_t> new_keys_;
  std::vector<Vec3> curve_ends_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<LiveMesh>> LiveMesh::Create(Compute& compute,
                                                           TessellationOptions options) {
  RETURN_IF_ERROR(Validate(options));
  return std::make_unique<BlockMesh>(compute, options);
}

}  // namespace batten
