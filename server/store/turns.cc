#include "server/store/turns.h"

#include <utility>

#include "kernels/base/status.h"
#include "server/store/postgres.h"

namespace batten {
namespace {

// A claim takes a connection of its own, and some milliseconds to open that.
constexpr int kMaxClaims = 2;
constexpr std::chrono::milliseconds kLeastLoss(100);
// PostgreSQL ends the claim of a server that has frozen, after this and four times what was lost.
constexpr std::chrono::seconds kLeastClaim(15);
// The first half of the advisory locks' keys.
constexpr int64_t kClaimSpace = 0x4254544E;  // "BTTN"

}  // namespace

Turns::Turn::Turn(Turns& turns, std::string name) : turns_(turns), name_(std::move(name)) {
  const std::scoped_lock lock(turns_.mutex_);
  Line& line = turns_.lines_[name_];
  ++line.users;
  mutex_ = &line.mutex;
}

Turns::Turn::~Turn() {
  if (claim_) --turns_.claims_;
  claim_.reset();
  if (locked_) mutex_->unlock();
  const std::scoped_lock lock(turns_.mutex_);
  if (const auto line = turns_.lines_.find(name_); --line->second.users == 0)
    turns_.lines_.erase(line);
}

absl::StatusOr<std::unique_ptr<Turns::Turn>> Turns::Take(const std::string& name) {
  std::unique_ptr<Turn> turn(new Turn(*this, name));
  RETURN_IF_ERROR(turn->mutex_->Acquire());
  turn->locked_ = true;
  // By asking again and again, since a wait would keep a connection from readers.
  for (bool claimed = database_.shared(); claimed;) {
    RETURN_IF_ERROR(database_.Run("SELECT pg_try_advisory_xact_lock_shared(?1::int, hashtext(?2))",
                                  {kClaimSpace, name},
                                  [&](const sql::Row& row) { claimed = row.Integer(0) == 0; }));
    if (claimed) RETURN_IF_ERROR(Pause());
  }
  turn->start_ = std::chrono::steady_clock::now();
  return turn;
}

absl::Status Turns::Turn::Insist() {
  const auto lost = std::chrono::steady_clock::now() - start_;
  if (claim_ || !turns_.database_.shared() || lost < kLeastLoss || turns_.claims_ >= kMaxClaims)
    return Job::Current().Check();
  ASSIGN_OR_RETURN(claim_, sql::OpenPostgres(turns_.database_.location()));
  ++turns_.claims_;
  RETURN_IF_ERROR(
      claim_->Script(absl::StrFormat("BEGIN; SET LOCAL idle_in_transaction_session_timeout = '%ds'",
                                     (kLeastClaim + 4 * lost) / std::chrono::seconds(1))
                         .c_str()));
  while (true) {
    ASSIGN_OR_RETURN(const auto won,
                     claim_->Integer("SELECT pg_try_advisory_xact_lock(?1::int, hashtext(?2))",
                                     {kClaimSpace, name_}));
    if (won == 1) return absl::OkStatus();
    RETURN_IF_ERROR(Pause());
  }
}

}  // namespace batten
