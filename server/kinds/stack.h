// Models that only name other terrains, to see them as one.

#ifndef SERVER_KINDS_STACK_H_
#define SERVER_KINDS_STACK_H_

#include "server/kinds/kind.h"

namespace batten {

const Kind& StackKind();

inline bool HasFill(const v1::TerrainStack& stack) {
  return stack.fill() != 0 || stack.always_fill();
}

}  // namespace batten

#endif  // SERVER_KINDS_STACK_H_
