// Where things lie in the records of a SceneTable; see scene_table.h. Every entry is a double, and
// a link is the offset of another record. Vectors are read four entries at a time.

// NOLINTBEGIN(performance-enum-size): OpenCL C cannot state an enum's type.

// The table starts with the link to the tree of placements.
enum { kSceneRoot, kSceneHead = 4 };

// A node of a tree has four boxes side by side: their least x, y and z, then their greatest. A link
// is to a node if positive, and to a leaf if negative. A missing child has an inverted box.
enum { kNodeLow = 0, kNodeHigh = 12, kNodeLinks = 24, kNodeSize = 28, kTreeStack = 128 };

// A placement puts a body's tree at kShift + (kColumns) p, which enlarges it by kScale. kSlack is
// the distance in the body that counts as none. kSolids is 0 without a closed shell, 1 for one such
// shell alone, and otherwise 2. kLow and kHigh are the body's own box.
enum { kBodyRoot, kPlacementId, kScale, kSlack, kColumns, kShift = 16, kSolids = 19 };
enum { kLow = 20, kHigh = 24, kPlacementSize = 28 };

// A face. kShape is a ShapeId, or less than 0 for a record of this table. kSide is 1 if Su x Sv
// points outward, -1 if inward, and 0 for a curve. If it has trims, kStrips links to kStripCount +
// 1 links, between which lie those to the pieces of trims that reach into each strip of v.
enum { kShape, kFaceId, kSide, kShut, kStrips, kStripCount, kStripStart, kStripRate, kFaceSize };

// A path in a face's parameters: a ShapeId, or if that is -1 the line kPathFrom + t kPathStep.
enum { kPathFace, kPathCurve, kPathFrom, kPathStep = 4, kPathSize = 6 };

// A piece of a trim, along which u and v each only rise or fall. kBulge bounds the cross product of
// its chord with the way from its start to any of its points.
enum { kTrimFrom, kTrimTo = 2, kTrimRange = 4, kTrimCurve = 6, kBulge, kTrimSize };

// Shapes of this table. A piece is a polynomial in powers of its parameters, scaled to [-1, 1],
// about kPieceOrigin. If it is rational, its fourth entries divide the others. A grid has rows of
// heights, and puts (u, v) at u kAcross + v kDown.
enum { kPiece, kGrid };
enum {
  kPieceDegrees = 1,
  kPieceMiddle = 3,
  kPieceRate = 5,
  kPieceRational = 7,
  kPieceOrigin,
  kPiecePowers = 12
};
enum { kGridColumns = 1, kGridLinear, kAcross = 4, kDown = 8, kGridHeights = 12 };

// A leaf starts with its kind.
enum { kTriangleLeaf, kArcLeaf, kCellLeaf, kQuadricLeaf, kBlockLeaf };

// kTriangleSide is as kSide, times 2 in a closed shell.
enum { kTriangleId = 1, kTriangleSide, kTriangleCorners, kTriangleSize = 12 };

// An arc is a stretch of a path that stays within kSag of its chord. Other faces may end up to
// kReach from it. kOutward is between the outward normals of two faces that meet there, or else
// zero. If kArcAngle is not 0, it is a circle about kArcCentre, along which t runs evenly.
enum { kArcPath = 1, kArcRange, kArcFrom = 4, kSag = 7, kArcTo, kReach = 11, kOutward };
enum { kArcCurvature = 15, kArcCentre, kArcAngle = 19, kArcSize };

// A cell is a rectangle of a surface's parameters, with the bounds that struct Cell describes.
// kCellMarks has kTrimmed if trims run through it, and kSmoothAround if it borders on no crease or
// gap.
enum { kCellFace = 1, kCellShape, kCellMarks, kCellRanges, kCellAxes = 8, kCellMiddle = 20 };
enum { kCellExtent = 24, kCellGuess = 28, kCellLean = 32, kCellTurns = 36, kCellSize = 40 };
enum { kTrimmed = 1, kSmoothAround = 2, kMostCellSamples = 5 };

// A block is kBlockSide spans of a grid each way, from the sample at kBlockCorner. Bit
// (kBlockSide + 1) j + i of kBlockMask says that the sample i across and j down has data.
enum { kBlockFace = 1, kBlockCorner, kBlockMask = 4, kBlockSize, kBlockSide = 4 };

// A point is x, y, z and a distance past which nothing is wanted. A ray is its origin, the least
// distance, its unit direction and the greatest.
enum { kPointSize = 4, kRaySize = 8 };

// A row of an answer. kDoubt is how far its point may be from the model, past rounding.
enum { kDistance, kRowPoint, kRowNormal = 4, kRowFace = 7, kRowPlacement, kRowAt, kDoubt = 11 };
enum { kRowSize = 12 };

// NOLINTEND(performance-enum-size)
