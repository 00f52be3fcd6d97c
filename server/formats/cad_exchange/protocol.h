// `batten-cad-reader FORMAT FILE` writes a serialized v1::Model to standard output and exits with
// 0, or writes the reason why not and exits with one of these.

#ifndef SERVER_FORMATS_CAD_EXCHANGE_PROTOCOL_H_
#define SERVER_FORMATS_CAD_EXCHANGE_PROTOCOL_H_

namespace batten::cad {

inline constexpr int kBadFile = 2;
inline constexpr int kOutOfMemory = 3;

}  // namespace batten::cad

#endif  // SERVER_FORMATS_CAD_EXCHANGE_PROTOCOL_H_
