#ifndef SERVER_KINDS_MESSAGES_DYADIC_MESSAGES_H_
#define SERVER_KINDS_MESSAGES_DYADIC_MESSAGES_H_

#include "batten/v1/dyadic.pb.h"
#include "server/geometry/dyadic/dyadic.h"

namespace batten {

// Errors name the field, from the message down.
absl::StatusOr<dyadic::Area> FromMessage(const v1::Area& message);
absl::StatusOr<std::shared_ptr<const Dyadic>> FromMessage(const v1::DyadicPatch& message);
absl::StatusOr<DyadicPatches> FromMessage(const v1::Dyadic& message);

void ToMessage(const dyadic::Layers& layers, bool details,
               google::protobuf::RepeatedPtrField<v1::DyadicLayer>& messages);
void ToMessage(const DyadicDefinition& definition, v1::DyadicPatch& message);

// OutOfRange, naming `field`, unless the lattice has the index.
absl::Status CheckIndex(const dyadic::Lattice& lattice, std::string_view field,
                        const dyadic::Index& index);

}  // namespace batten

#endif  // SERVER_KINDS_MESSAGES_DYADIC_MESSAGES_H_
