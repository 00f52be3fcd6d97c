#include "server/kinds/ground/grid_index.h"

#include <atomic>
#include <cmath>

#include "kernels/base/status.h"
#include "server/base/parallel.h"
#include "server/formats/batten_file.h"
#include "server/geometry/terrain/map/patchwork.h"
#include "server/geometry/wavelet/packing.h"
#include "server/kinds/forms.h"
#include "tests/support/testing.h"

namespace batten::test {
namespace {

// Counts what is read, and may have one blob changed.
class WatchedBlobs final : public Blobs {
 public:
  explicit WatchedBlobs(std::shared_ptr<const Blobs> blobs) : blobs_(std::move(blobs)) {}

  size_t count() const override { return blobs_->count(); }
  absl::StatusOr<std::string> Read(size_t index) const override {
    ++reads;
    return index == changed_index ? changed : blobs_->Read(index);
  }

  mutable std::atomic<size_t> reads = 0;
  size_t changed_index = SIZE_MAX;
  std::string changed;

 private:
  std::shared_ptr<const Blobs> blobs_;
};

class GridIndexTest : public ::testing::Test {
 protected:
  GridIndexTest() {
    auto file = Must(formats::ReadBattenFile(
        Must(File::OpenForReading(BATTEN_STORED_DATA "/3/indexed.batten")), Patient()));
    manifest = Must(ParseManifest(file.manifest));
    stored = file.blobs;
    whole =
        Must(Unpack(Host(), {file.manifest, stored}, Patient())).content->patchwork()->surface();
  }

  // Over one grid, and the gaps beside it.
  absl::StatusOr<std::vector<double>> HeightsNear(const map::Surface& surface, int layer) const {
    const map::GlobeBox& box = whole->layer(layer).bounds();
    std::vector<double> degrees;
    for (int i = -3; i <= 13; ++i)
      degrees.insert(degrees.end(), {box.longitudes.At(0.1 * i), box.latitudes.At(0.1 * i)});
    map::LoosePlaces places(degrees);
    return surface.Sample(Host(), places, {.gaps = map::Purpose::Gaps::kBridged});
  }

  v1::Model manifest;
  std::shared_ptr<const Blobs> stored;
  std::shared_ptr<const map::Surface> whole;
};

TEST_F(GridIndexTest, GivesTheWholeTerrainsHeightsFromPartOfItsBlobs) {
  for (const int layer : {0, 31, 32, whole->layer_count() - 1}) {
    const auto blobs = std::make_shared<WatchedBlobs>(stored);
    const auto surface = Must(OpenIndexedSurface(manifest, blobs));
    EXPECT_EQ(blobs->reads, 1U);
    EXPECT_EQ(Must(HeightsNear(*surface, layer)), Must(HeightsNear(*whole, layer)));
    EXPECT_LT(blobs->reads, stored->count() / 2);
  }
}

TEST_F(GridIndexTest, AForgedPageGivesAnErrorOrHeights) {
  int refused = 0;
  ForSeeds(100, [&](Random& random) {
    const auto blobs = std::make_shared<WatchedBlobs>(stored);
    blobs->changed_index =
        stored->count() - random.Integer(1, static_cast<int>(manifest.terrain().index_blobs()));
    std::string page =
        Must(wavelet::UnpackBytes(Must(stored->Read(blobs->changed_index)), 1 << 20));
    for (size_t i = 0; i <= page.size() / 1000; ++i)
      page[random.Integer(0, static_cast<int>(page.size()) - 1)] =
          static_cast<char>(random.Integer(0, 255));
    blobs->changed = Must(wavelet::PackBytes(page));
    const absl::Status status = CatchExceptions([&]() -> absl::Status {
      ASSIGN_OR_RETURN(const auto surface, OpenIndexedSurface(manifest, blobs));
      return HeightsNear(*surface, random.Integer(0, whole->layer_count() - 1)).status();
    });
    EXPECT_FALSE(absl::IsInternal(status)) << status;
    refused += status.ok() ? 0 : 1;
  });
  EXPECT_GT(refused, 10);
}

}  // namespace
}  // namespace batten::test
