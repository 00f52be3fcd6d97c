#ifndef SERVER_KINDS_MESSAGES_VALUES_MESSAGES_H_
#define SERVER_KINDS_MESSAGES_VALUES_MESSAGES_H_

#include "batten/v1/vertex_values.pb.h"
#include "server/geometry/core/vertex_values.h"

namespace batten {

inline void ToMessage(const VertexValues& values, v1::VertexValues& message) {
  message.set_name(values.name);
  message.set_type(static_cast<v1::SampleType>(values.type));
  message.mutable_numbers()->Add(values.numbers.begin(), values.numbers.end());
}

}  // namespace batten

#endif  // SERVER_KINDS_MESSAGES_VALUES_MESSAGES_H_
