// How a store reads the blobs of a revision.

#include <algorithm>
#include <utility>

#include "kernels/base/lru_cache.h"
#include "kernels/base/status.h"
#include "server/store/store.h"
#include "server/store/tables.h"

namespace batten {
namespace {

// A longer list of parts is read a page at a time, so that opening a model takes no longer for its
// size. This many take about 10 ms.
constexpr int64_t kMostPartsReadAtOnce = 16384;
constexpr int64_t kPartsInPage = 256;
constexpr size_t kPageCacheBytes = 1 << 20;

absl::Status DamagedParts() {
  return DataLoss("the stored list of parts fails its checksum; import the model again");
}

}  // namespace

class Store::HeldBlobs final : public Blobs {
 public:
  // Held first: a revision that is seen as not deleted after that cannot be collected.
  HeldBlobs(Store& store, int64_t revision) : store_(store), hold_(store.Hold(revision)) {}

  absl::Status Open(const Revision& revision) {
    RETURN_IF_ERROR(store_.database_.Run(
        "WITH RECURSIVE chain (id, base) AS (SELECT id, base FROM revisions WHERE id = ?1 AND "
        "delete_micros = 0 "
        "UNION SELECT revisions.id, revisions.base FROM revisions JOIN chain ON revisions.id = "
        "chain.base) "
        "SELECT id, (SELECT coalesce(max(ordinal), 0) FROM parts WHERE revision = id) FROM chain "
        "ORDER BY id",
        {revision.id}, [&](const sql::Row& row) {
          chain_.push_back(
              {row.Integer(0), std::max(row.Integer(1), chain_.empty() ? 0 : chain_.back().end)});
        }));
    if (chain_.empty()) return tables::NoSuchModel(revision.name);
    return chain_.back().end > kMostPartsReadAtOnce ? absl::OkStatus() : ReadWholeList(revision);
  }

  size_t count() const override { return chain_.back().end; }

  absl::StatusOr<std::string> Read(size_t index) const override {
    ASSIGN_OR_RETURN(const std::string hash, StoredHash(index));
    return store_.ReadBlob(hash);
  }

  absl::StatusOr<std::string> StoredHash(size_t index) const override {
    if (!hashes_.empty()) return hashes_.substr(index * sql::kHashBytes, sql::kHashBytes);
    const auto wanted = static_cast<int64_t>(index);
    const auto link = std::ranges::upper_bound(chain_, wanted, {}, &Link::end);
    const int64_t aligned = wanted / kPartsInPage * kPartsInPage;
    const int64_t first = std::max(aligned, link == chain_.begin() ? 0 : std::prev(link)->end);
    std::shared_ptr<const std::string> page = pages_.Find(first);
    if (!page) {
      ASSIGN_OR_RETURN(page,
                       ReadPage(link->id, first, std::min(aligned + kPartsInPage, link->end)));
      pages_.Insert(first, page, page->size());
    }
    return page->substr((wanted - first) * sql::kHashBytes, sql::kHashBytes);
  }

 private:
  // A revision, and the number of blobs that it has with those of its bases.
  struct Link {
    int64_t id;
    int64_t end;
  };

  absl::Status ReadWholeList(const Revision& revision) {
    // What the digest of each revision in turn is taken of.
    std::string parts;
    RETURN_IF_ERROR(store_.database_.Run(
        "WITH RECURSIVE chain (id, base) AS (SELECT id, base FROM revisions WHERE id = ?1 "
        "UNION SELECT revisions.id, revisions.base FROM revisions JOIN chain ON revisions.id = "
        "chain.base) "
        "SELECT ordinal, hash FROM parts WHERE revision IN (SELECT id FROM chain) ORDER BY "
        "revision, ordinal",
        {revision.id}, [&](const sql::Row& row) {
          if (row.Integer(0) > 0) {
            hashes_ += row.String(1);
          } else if (!parts.empty()) {
            parts = sql::Sha256(parts);
          }
          parts += row.String(1);
        }));
    const bool sound =
        sql::Sha256(parts) == revision.digest && hashes_.size() == count() * sql::kHashBytes;
    return sound ? absl::OkStatus() : DamagedParts();
  }

  // The digest needs the whole list. A page is checked for lost or misplaced rows instead, and a
  // damaged hash finds no blob.
  absl::StatusOr<std::shared_ptr<const std::string>> ReadPage(int64_t revision, int64_t first,
                                                              int64_t end) const {
    std::string page;
    int64_t last = first;
    bool sound = true;
    RETURN_IF_ERROR(store_.database_.Run(
        "SELECT ordinal, hash FROM parts WHERE revision = ?1 AND ordinal > ?2 AND ordinal <= ?3 "
        "ORDER BY ordinal",
        {revision, first, end}, [&](const sql::Row& row) {
          ++last;
          sound = sound && row.Integer(0) == last && row.String(1).size() == sql::kHashBytes;
          page += row.String(1);
        }));
    if (!sound || last != end) return DamagedParts();
    return std::make_shared<const std::string>(std::move(page));
  }

  Store& store_;
  std::shared_ptr<void> hold_;
  // From the first base.
  std::vector<Link> chain_;
  // Of all blobs, joined, unless they are read in pages.
  std::string hashes_;
  // By their first blob.
  mutable LruCache<int64_t, std::string> pages_{kPageCacheBytes};
};

absl::StatusOr<std::string> Store::ReadBlob(std::string_view hash) {
  // A blob that is stored again moves to the new pack, and the old may go while it is being read.
  for (PackedPlace tried;;) {
    BlobLookup lookup;
    RETURN_IF_ERROR(
        database_.With([&](sql::Connection& connection) { return lookup.Find(connection, hash); }));
    absl::StatusOr<std::string> data = lookup.Read(packs_.get());
    if (!absl::IsDataLoss(data.status()) || lookup.place() == tried) return data;
    tried = lookup.place();
  }
}

absl::StatusOr<std::string> Store::ReadManifest(const Revision& revision) {
  const std::shared_ptr<void> hold = Hold(revision.id);
  std::string hash;
  RETURN_IF_ERROR(
      database_.Run("SELECT hash FROM parts JOIN revisions ON id = revision "
                    "WHERE revision = ?1 AND ordinal = 0 AND delete_micros = 0",
                    {revision.id}, [&](const sql::Row& row) { hash = row.String(0); }));
  if (hash.empty()) return tables::NoSuchModel(revision.name);
  return ReadBlob(hash);
}

absl::StatusOr<std::shared_ptr<const Blobs>> Store::OpenBlobs(const Revision& revision) {
  auto blobs = std::make_shared<HeldBlobs>(*this, revision.id);
  RETURN_IF_ERROR(blobs->Open(revision));
  return blobs;
}

}  // namespace batten
