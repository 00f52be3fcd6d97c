// Decodes every block of a terrain in a .batten file, and reads every cell of a COG, and prints the
// CPU seconds of each. Usage: decode_bench TERRAIN.batten COG.tif

#include <gdal_priv.h>

#include "server/formats/batten_file.h"
#include "server/kinds/forms.h"
#include "tests/bench/bench.h"

namespace batten::bench {
namespace {

void DecodeAll(Compute& compute, const char* path) {
  Job& job = Job::Current();
  formats::BattenFile file = Must(formats::ReadBattenFile(Must(File::OpenForReading(path)), job));
  const auto terrain = Must(Unpack(compute, {file.manifest, file.blobs}, job)).content->cells();
  for (int block = 0; block < terrain->layout().count(); ++block) {
    if (terrain->entry(block).segments > 0) Must(terrain->DecodeBlock(compute, block, 0));
  }
}

// Straight into one reused tile, which spares GDAL its cache and every copy. Opening is not timed.
void ReadAll(GDALRasterBand& band) {
  int columns = 0;
  int rows = 0;
  band.GetBlockSize(&columns, &rows);
  std::vector<double> tile(static_cast<size_t>(columns) * rows);
  for (int down = 0; down * rows < band.GetYSize(); ++down) {
    for (int across = 0; across * columns < band.GetXSize(); ++across) {
      Require(band.ReadBlock(across, down, tile.data()) == CE_None, "GDAL cannot read the COG");
    }
  }
}

}  // namespace
}  // namespace batten::bench

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  namespace bench = batten::bench;
  bench::Require(argc == 3, "usage: decode_bench TERRAIN.batten COG.tif");
  GDALAllRegister();
  const GDALDatasetUniquePtr cog(GDALDataset::Open(argv[2]));
  bench::Require(cog != nullptr, "GDAL cannot open the COG");
  const auto compute = bench::Must(batten::Compute::Create());
  absl::PrintF("%g %g\n", bench::Time(7, [&] { bench::DecodeAll(*compute, argv[1]); }).cpu,
               bench::Time(7, [&] { bench::ReadAll(*cog->GetRasterBand(1)); }).cpu);
}
