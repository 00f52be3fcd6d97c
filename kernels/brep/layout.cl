// Where things lie in the records of a ShapeTable; see shape_table.h. Every entry is a double.

// NOLINTBEGIN(performance-enum-size): OpenCL C cannot state an enum's type.

// A record starts with its kind. The formulas are those of proto/batten/v1/brep.proto.
enum ShapeKind {
  kLine,
  kEllipse,
  kHyperbola,
  kSplineCurve,
  kPlane,
  kCylinder,
  kCone,
  kSphere,
  kTorus,
  kRevolution,
  kExtrusion,
  kSplineSurface
};

// The record of a shape with a frame, whose vectors take four entries each. A cone's angle is held
// as its cosine and sine. A profile's record follows.
enum { kRadius = 1, kSecond, kThird, kOrigin, kX = 8, kY = 12, kZ = 16, kProfile = 20 };

// A spline's record has the offsets of its bases, and of its points (wx, wy, wz, w).
enum { kBases = 1, kNet = 3, kSplineHead };

// A basis. kRough is set if an inner knot is repeated. After the knots come 1 / (knots[i + j] -
// knots[i]), in a row for each j from 1 to the degree. kPeaks is the offset of its peaks: the
// distinct Greville abscissae in the domain, near which the basis functions are largest.
enum { kDegree, kCount, kFirstSpan, kLastSpan, kClosed, kRough, kPeaks, kPeakCount, kKnots };

// A peak: its parameter, the most that the slope by that parameter changes at its row of control
// points, and the width over which it does. That is 0 at a crease.
enum { kPeakAt, kPeakTurn, kPeakWidth, kPeakSize };

// The table starts with the weights that take the values on a triangle's lattice of kCoarse steps a
// side to the quartic's values on one of kFine steps: a padded row for each coarse point.
enum { kCoarse = 4, kCoarsePoints = 15, kFine = 12, kFineRow = 96 };

enum { kMostOrder = 32 };

// NOLINTEND(performance-enum-size)
