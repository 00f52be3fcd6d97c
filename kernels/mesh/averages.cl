// Averages over a mesh's neighbours; see averages.h. A point is WIDTH numbers.

INLINE int NextEdge(const int edge) { return edge % 3 == 2 ? edge - 2 : edge + 1; }
INLINE int PreviousEdge(const int edge) { return edge % 3 == 0 ? edge + 2 : edge - 1; }

// Moves a vertex towards its neighbours' mean: by `inner`, or by Loop's weight if that is 0; or on
// a border by `outer`, towards the mean of the two there. Those two are summed first, so both sides
// of a crease get the same bits.
INLINE void RelaxVertex(GLOBAL const int* origins, GLOBAL const int* twins,
                        GLOBAL const int* leaving, GLOBAL const char* pinned,
                        const int pinned_count, GLOBAL const double* points, const int width,
                        const int vertex, const double inner, const double outer,
                        GLOBAL double* out) {
  GLOBAL const double* own = points + (size_t)width * vertex;
  const int first = leaving[vertex];
  if (vertex < pinned_count && pinned[vertex] != 0) {
    for (int k = 0; k < width; ++k) out[k] = own[k];
    return;
  }
  if (twins[first] < 0) {
    int edge = first;
    while (twins[PreviousEdge(edge)] >= 0) edge = twins[PreviousEdge(edge)];
    GLOBAL const double* ahead = points + (size_t)width * origins[NextEdge(first)];
    GLOBAL const double* behind = points + (size_t)width * origins[PreviousEdge(edge)];
    for (int k = 0; k < width; ++k)
      out[k] = own[k] + outer * (0.5 * (ahead[k] + behind[k]) - own[k]);
    return;
  }
  for (int k = 0; k < width; ++k) out[k] = 0;
  int valence = 0;
  for (int edge = first; valence == 0 || edge != first;
       edge = twins[PreviousEdge(edge)], ++valence) {
    GLOBAL const double* other = points + (size_t)width * origins[NextEdge(edge)];
    for (int k = 0; k < width; ++k) out[k] += other[k] - own[k];
  }
  double weight = inner;
  if (inner == 0) {
    const double root = valence == 6 ? 0.5 : 0.375 + 0.25 * cos(2 * M_PI / valence);
    weight = 0.625 - root * root;
  }
  for (int k = 0; k < width; ++k) out[k] = own[k] + weight / valence * out[k];
}

// The vertices come first, and then a point for each of `edges`.
INLINE void LoopPoint(GLOBAL const int* origins, GLOBAL const int* twins, GLOBAL const int* leaving,
                      GLOBAL const char* pinned, const int pinned_count, GLOBAL const int* edges,
                      const int vertices, GLOBAL const double* points, const int width,
                      const int index, GLOBAL double* out) {
  if (index < vertices) {
    RelaxVertex(origins, twins, leaving, pinned, pinned_count, points, width, index, 0, 0.25, out);
    return;
  }
  const int edge = edges[index - vertices];
  const int twin = twins[edge];
  GLOBAL const double* from = points + (size_t)width * origins[edge];
  GLOBAL const double* to = points + (size_t)width * origins[NextEdge(edge)];
  GLOBAL const double* left =
      twin < 0 ? from : points + (size_t)width * origins[PreviousEdge(edge)];
  GLOBAL const double* right = twin < 0 ? to : points + (size_t)width * origins[PreviousEdge(twin)];
  for (int k = 0; k < width; ++k)
    out[k] = 0.5 * (from[k] + to[k]) + 0.125 * ((left[k] + right[k]) - (from[k] + to[k]));
}

// One move of Laplacian smoothing, to no more than `reach` from `home`. `out` may be the vertex
// itself.
INLINE void SmoothVertex(GLOBAL const int* starts, GLOBAL const int* neighbours,
                         GLOBAL const double* points, GLOBAL const double* home, const int width,
                         const int vertex, const double weight, const double reach,
                         GLOBAL double* out) {
  const size_t at = (size_t)width * vertex;
  const int count = starts[vertex + 1] - starts[vertex];
  double point[3] = {0, 0, 0};
  for (int i = starts[vertex]; i < starts[vertex + 1]; ++i) {
    UNROLL_SHORT for (int k = 0; k < width; ++k) point[k] +=
        points[(size_t)width * neighbours[i] + k];
  }
  const double share = count > 0 ? weight / count : 0;
  UNROLL_SHORT for (int k = 0; k < width; ++k) point[k] =
      points[at + k] + share * (point[k] - count * points[at + k]);
  if (reach < INFINITY) {
    double squared = 0;
    for (int k = 0; k < width; ++k)
      squared += (point[k] - home[at + k]) * (point[k] - home[at + k]);
    for (int k = 0; k < width && squared > reach * reach; ++k)
      point[k] = home[at + k] + reach / sqrt(squared) * (point[k] - home[at + k]);
  }
  UNROLL_SHORT for (int k = 0; k < width; ++k) out[k] = point[k];
}

#ifdef __OPENCL_VERSION__
kernel void Relax(global const int* origins, global const int* twins, global const int* leaving,
                  global const char* pinned, int pinned_count, global const double* points,
                  double inner, double outer, int first, int end, global double* restrict out) {
  const int i = first + get_global_id(0);
  if (i < end)
    RelaxVertex(origins, twins, leaving, pinned, pinned_count, points, WIDTH, i, inner, outer,
                out + (size_t)WIDTH * i);
}

kernel void Loop(global const int* origins, global const int* twins, global const int* leaving,
                 global const char* pinned, int pinned_count, global const int* edges, int vertices,
                 global const double* points, int first, int end, global double* restrict out) {
  const int i = first + get_global_id(0);
  if (i < end)
    LoopPoint(origins, twins, leaving, pinned, pinned_count, edges, vertices, points, WIDTH, i,
              out + (size_t)WIDTH * i);
}

#if WIDTH <= 3
kernel void Smooth(global const int* starts, global const int* neighbours,
                   global const double* points, global const double* home, double weight,
                   double reach, int first, int end, global double* restrict out) {
  const int i = first + get_global_id(0);
  if (i < end)
    SmoothVertex(starts, neighbours, points, home, WIDTH, i, weight, reach,
                 out + (size_t)WIDTH * i);
}
#endif
#endif
