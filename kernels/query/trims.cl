// Whether a point of a face's parameters lies within its trims: by the parity of their crossings
// with the line from it towards falling u.

// Requires a piece of a trim that crosses the point's v.
INLINE int PassesBefore(const struct Scene* scene, GLOBAL const double* trim, double u, double v) {
  if (u >= max(trim[kTrimFrom], trim[kTrimTo])) return 1;
  if (u < min(trim[kTrimFrom], trim[kTrimTo])) return 0;
  const double rise = trim[kTrimTo + 1] - trim[kTrimFrom + 1];
  const double side =
      (u - trim[kTrimFrom]) * rise - (v - trim[kTrimFrom + 1]) * (trim[kTrimTo] - trim[kTrimFrom]);
  if (fabs(side) >= trim[kBulge]) return (side > 0) == (rise > 0);
  // Newton's method for the crossing, kept within a bracket.
  double low = trim[kTrimRange];
  double high = trim[kTrimRange + 1];
  const double settled = 1e-9 * (high - low);
  double t = low + (high - low) * (v - trim[kTrimFrom + 1]) / rise;
  double4 at[3];
  double step = 0;
  for (int round = 0; round < 60; ++round) {
    EvaluateCurve(scene->shapes + (size_t)trim[kTrimCurve], t, at);
    if ((Y(at[0]) < v) == (rise > 0)) {
      low = t;
    } else {
      high = t;
    }
    step = (v - Y(at[0])) / Y(at[1]);
    if (!(t + step >= low && t + step <= high)) step = (low + high) / 2 - t;
    if (fabs(step) <= settled) break;
    t += step;
  }
  return u >= X(at[0]) + step * X(at[1]);
}

OUTLINE int InsideTrims(const struct Scene* scene, GLOBAL const double* face, double u, double v) {
  if (face[kStrips] == 0) return 1;
  const double strip = (v - face[kStripStart]) * face[kStripRate];
  if (!(strip >= 0)) return 0;
  GLOBAL const double* ends =
      Follow(scene, face[kStrips]) + (size_t)min(strip, face[kStripCount] - 1);
  int inside = 0;
  for (size_t link = (size_t)ends[0]; link < (size_t)ends[1]; ++link) {
    GLOBAL const double* trim = Follow(scene, scene->table[link]);
    if ((trim[kTrimFrom + 1] > v) != (trim[kTrimTo + 1] > v))
      inside ^= PassesBefore(scene, trim, u, v);
  }
  return inside;
}
