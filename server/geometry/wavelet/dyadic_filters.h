// The filters of Duchaineau, "Dyadic Splines" (1996), chapters 4 and 5.

#ifndef SERVER_GEOMETRY_WAVELET_DYADIC_FILTERS_H_
#define SERVER_GEOMETRY_WAVELET_DYADIC_FILTERS_H_

#include <vector>

#include "kernels/wavelet/passes.h"

namespace batten::wavelet {

inline constexpr int kMaxDyadicWidth = 64;

// Taps count from fine place 2 i, for coarse value or detail i. Fitting and compaction sum over
// them; subdivision and expansion add to them. Together they are inverses.
struct DyadicFilters {
  // Of a degree from 0 to 15, and a width from 0 to kMaxDyadicWidth. Each step of width adds four
  // taps to the fit, and brings it nearer to least squares. Thread-safe.
  static const DyadicFilters& Get(int degree, int width);

  // The least width that keeps repeated fits well bounded.
  static int UsualWidth(int degree);

  // The thesis's M, F, C and E.
  kernels::Taps subdivision;
  kernels::Taps fit;
  kernels::Taps compaction;
  kernels::Taps expansion;
};

// A tap of the endless fit whose subdivision is nearest to the fine values by least squares.
double LeastSquaresTap(int degree, int place);

// The limit of fitting again and again, from endlessly fine samples of Bezier pieces: control point
// i is the sum of weights[s][d] times Bezier point s of the piece on interval i + first + d.
struct PieceFit {
  // Requires a fit whose repetition converges.
  static PieceFit For(const kernels::Taps& fit, int bezier_degree);

  int first = 0;
  std::vector<std::vector<double>> weights;
};

}  // namespace batten::wavelet

#endif  // SERVER_GEOMETRY_WAVELET_DYADIC_FILTERS_H_
