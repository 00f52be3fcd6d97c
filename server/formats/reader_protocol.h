// The exit codes of the readers that child_process.h runs.

#ifndef SERVER_FORMATS_READER_PROTOCOL_H_
#define SERVER_FORMATS_READER_PROTOCOL_H_

namespace batten {

inline constexpr int kBadFile = 2;
inline constexpr int kOutOfMemory = 3;
inline constexpr int kNoLibrary = 4;

}  // namespace batten

#endif  // SERVER_FORMATS_READER_PROTOCOL_H_
