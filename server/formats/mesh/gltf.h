// The constants of glTF 2.0, which are OpenGL's.

#ifndef SERVER_FORMATS_MESH_GLTF_H_
#define SERVER_FORMATS_MESH_GLTF_H_

namespace batten::formats::gltf {

// A primitive's mode.
inline constexpr int kLines = 1;
inline constexpr int kTriangles = 4;
inline constexpr int kTriangleStrip = 5;
inline constexpr int kTriangleFan = 6;

// An accessor's componentType.
inline constexpr int kByte = 5120;
inline constexpr int kUnsignedByte = 5121;
inline constexpr int kShort = 5122;
inline constexpr int kUnsignedShort = 5123;
inline constexpr int kUnsignedInt = 5125;
inline constexpr int kFloat = 5126;

// A buffer view's target.
inline constexpr int kVertexBuffer = 34962;
inline constexpr int kIndexBuffer = 34963;

inline constexpr const char* kCompression = "EXT_meshopt_compression";

}  // namespace batten::formats::gltf

#endif  // SERVER_FORMATS_MESH_GLTF_H_
