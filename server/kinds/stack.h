// Models that only name other terrains, to show them on maps as one.

#ifndef SERVER_KINDS_STACK_H_
#define SERVER_KINDS_STACK_H_

#include "server/kinds/kind.h"

namespace batten {

const Kind& StackKind();

}  // namespace batten

#endif  // SERVER_KINDS_STACK_H_
