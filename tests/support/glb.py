"""Writes GLB files with the features that other programs use."""

import json
import pathlib
import struct

import numpy as np

_COMPONENTS = {"int8": 5120, "uint8": 5121, "int16": 5122, "uint16": 5123, "uint32": 5125,
               "float32": 5126}


class Glb:
    def __init__(self):
        self.root = {"asset": {"version": "2.0"}, "accessors": [], "bufferViews": []}
        self.binary = b""

    def view(self, array, **more):
        content = array.tobytes()
        self.root["bufferViews"].append(
            {"buffer": 0, "byteOffset": len(self.binary), "byteLength": len(content), **more})
        self.binary += content + bytes(-len(content) % 4)
        return len(self.root["bufferViews"]) - 1

    def accessor(self, values, dtype="float32", padding=0, **more):
        """`padding` adds unused columns, as interleaved data has."""
        array = np.asarray(values, dtype).reshape(len(values), -1)
        padded = np.pad(array, [(0, 0), (0, padding)], constant_values=99)
        self.root["accessors"].append({
            "bufferView": self.view(padded, **{"byteStride": padded[0].nbytes} if padding else {}),
            "componentType": _COMPONENTS[dtype], "count": len(array),
            "type": "SCALAR" if array.shape[1] == 1 else f"VEC{array.shape[1]}", **more})
        return len(self.root["accessors"]) - 1

    def write(self, path, primitives, nodes=({"mesh": 0},), **more):
        """The scene has the first node."""
        root = {**self.root, "buffers": [{"byteLength": len(self.binary)}], "nodes": list(nodes),
                "meshes": [{"primitives": primitives}], "scenes": [{"nodes": [0]}], **more}
        text = json.dumps(root).encode()
        text += b" " * (-len(text) % 4)
        pathlib.Path(path).write_bytes(
            struct.pack("<4sIII4s", b"glTF", 2, 28 + len(text) + len(self.binary), len(text),
                        b"JSON")
            + text + struct.pack("<I4s", len(self.binary), b"BIN") + self.binary)
        return path
