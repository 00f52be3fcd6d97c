// The work that a running server does by itself.

#ifndef SERVER_UPKEEP_H_
#define SERVER_UPKEEP_H_

#include "server/admission/gate.h"
#include "server/admission/ticker.h"
#include "server/catalog/catalog.h"

namespace batten {

// Why the server should get no requests now, or OK. A store that does not answer counts as failing.
absl::Status CheckReadiness(Catalog& catalog, const admission::Gate& gate);

// Empties every cache, and gives the freed memory back to the system.
void RelieveMemory(Compute& compute);

// Removes what is old or deleted from the store, for as long as this exists.
class Upkeep {
 public:
  explicit Upkeep(Catalog& catalog);

 private:
  admission::Ticker freeing_;
  admission::Ticker tidying_;
};

}  // namespace batten

#endif  // SERVER_UPKEEP_H_
