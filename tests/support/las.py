"""Writes small LAS files."""

import struct

import numpy as np

SCALE, OFFSET = 0.001, (5e5, 4e6, 0)


def write(path, points, classes, minor, point_format, projection=None):
    """`points` are offsets from OFFSET. A class of None marks a point as withheld. `projection` is
    a record's id and content, which version 1.4 keeps after the points."""
    extended = point_format >= 6
    header = bytearray({2: 227, 3: 235, 4: 375}[minor])
    header[:4] = b"LASF"
    struct.pack_into("<BB", header, 24, 1, minor)
    struct.pack_into("<HIIBHI", header, 94, len(header), len(header), 0, point_format, 34,
                     0 if extended else len(points))
    struct.pack_into("<6d", header, 131, SCALE, SCALE, SCALE, *OFFSET)
    if minor == 4:
        struct.pack_into("<Q", header, 247, len(points))
    if projection and minor < 4:
        header += struct.pack("<2x16sHH32x", b"LASF_Projection", projection[0], len(projection[1]))
        header += projection[1]
        struct.pack_into("<II", header, 96, len(header), 1)
    for point, kind in zip(np.rint(np.divide(points, SCALE)).astype(int), classes):
        flags = ((4, 2) if extended else (130, 0)) if kind is None else (
            (0, kind) if extended else (kind, 0))
        header += struct.pack("<3i3xBB17x", *point, *flags)
    if projection and minor == 4:
        struct.pack_into("<QI", header, 235, len(header), 1)
        header += struct.pack("<2x16sHQ32x", b"LASF_Projection", projection[0], len(projection[1]))
        header += projection[1]
    with open(path, "wb") as file:
        file.write(header)
