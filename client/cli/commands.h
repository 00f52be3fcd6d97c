// The CLI's commands, each with the arguments that main.cc parses for it.

#ifndef CLIENT_CLI_COMMANDS_H_
#define CLIENT_CLI_COMMANDS_H_

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"

namespace batten::cli {

class Invocation;

struct RasterArguments {
  std::optional<double> max_error;
  std::string crs;
  int band = 0;
  std::string variable;
  std::string vertical_datum;
  std::optional<double> nodata;
  std::string height_unit;
  std::optional<bool> depths;
  std::string geoid;
  std::string interpolation;
  std::string encoding;
  bool skip_bad = false;
};

// For a 3-D grid's file.
struct FieldArguments {
  bool chosen = false;
  std::vector<double> spacing;
  std::vector<double> origin;
  std::string units;
  std::string shape;
  std::string type;
  bool z_fastest = false;
};

// For a CAD file.
struct CadArguments {
  bool given() const { return sew || !reader.empty() || !text_encoding.empty() || keep_hidden; }

  std::optional<double> sew;
  std::string reader;
  std::string text_encoding;
  bool keep_hidden = false;
};

struct ImportArguments {
  std::vector<std::string> files;
  std::string name;
  RasterArguments raster;
  FieldArguments field;
  bool append = false;
  std::string shard;
  CadArguments cad;
};

// For a folder or an archive of map tiles.
struct TileArguments {
  std::string encoding;
  std::string image;
  int size = 0;
  double interval = 0;
  std::optional<int> max_zoom;
};

struct ExportArguments {
  std::string model;
  std::string output;
  std::string format;
  std::vector<double> region;
  double cell_size = 0;
  TileArguments tiles;
  std::optional<double> tolerance;
};

struct CompressArguments {
  std::string model;
  std::string name;
  std::vector<std::string> columns;
  std::optional<double> max_error;
  std::optional<double> rms_error;
  std::optional<double> snr_db;
  std::optional<int64_t> max_bytes;
  std::optional<int64_t> max_details;
  std::string method;
  std::string wavelet;
  std::vector<double> mask;
  int levels = 0;
  bool periodic = false;
  std::optional<double> tau;
  int parts = 0;
  std::vector<int64_t> part_starts;
  std::optional<double> alpha;
  int coarse_spans = 0;
};

struct EvalArguments {
  std::string model;
  std::string at;
  std::string grid;
  std::optional<int> patch;
  int derivatives = 0;
  bool normal = false;
  bool curvature = false;
  bool clamp = false;
  bool extrapolate = false;
  bool mask_gaps = false;
  std::vector<std::vector<double>> boxes;
  std::vector<double> region;
  std::optional<int> level;
  std::string output;
};

struct TessellateArguments {
  std::vector<std::string> models;
  std::optional<double> tolerance;
  std::optional<double> angle;
  int64_t max_triangles = 0;
  std::string output;
  std::vector<double> region;
  bool mask_gaps = false;
  int levels = 0;
  std::optional<bool> edges;
  bool compress = false;
  CadArguments cad;
  bool own_axes = false;
  bool prove = false;
  std::string format;
  std::string up;
  std::optional<double> max_edge;
  std::optional<double> min_angle;
  int jobs = 0;
};

struct BFunctionArguments {
  std::string kind;
  std::optional<double> alpha;
  std::optional<double> beta;
  std::optional<double> gamma;
  std::optional<double> lambda;
  std::optional<int> order;
};

struct SpanArguments {
  std::string rule;
  int max_samples = 0;
};

struct NurbsFitArguments {
  bool interpolate = false;
  std::string ends;
  std::vector<double> start_derivatives;
  std::vector<double> end_derivatives;
  std::vector<int> spans;
  std::vector<double> u_knots;
  std::vector<double> v_knots;
  std::string norm;
  bool weighted = false;
  bool rational = false;
  bool keep_parameters = false;
  int64_t row_length = 0;
};

struct HeightFitArguments {
  std::string crs;
  std::string vertical_datum;
  std::string height_unit;
  std::optional<bool> depths;
  std::string geoid;
  std::optional<double> max_gap;
  double cell_size = 0;
  std::string solver;
  bool one_function = false;
  std::optional<double> smoothing;
  int tile_control_points = 0;
  std::vector<double> priorities;
  std::optional<double> max_offset;
  std::optional<double> min_share;
  int cell_points = 0;
};

struct FitRuleArguments {
  bool denoise = false;
  std::optional<double> noise;
  bool robust = false;
  bool monotone = false;
  std::vector<double> bounds;
  bool closed = false;
  bool corners = false;
  std::optional<double> corner_angle;
  bool unordered = false;
  bool skip_check = false;
};

struct TableArguments {
  bool skip_missing = false;
  std::string decimal_mark;
  std::string date_order;
  std::string sheet;
};

struct FitArguments {
  std::vector<std::string> files;
  std::string name;
  int rank = 0;
  std::optional<double> tolerance;
  std::string method;
  std::string shape;
  std::string parameterization;
  std::vector<std::string> columns;
  std::optional<int> degree;
  int64_t max_control_points = 0;
  std::string residuals;
  BFunctionArguments function;
  std::string partition;
  int knots = 0;
  bool arcs = false;
  int derivatives = 0;
  FitRuleArguments rules;
  TableArguments table;
  std::string rejected;
  SpanArguments spans;
  std::string tin_weights;
  NurbsFitArguments nurbs;
  HeightFitArguments heights;
  bool affine_invariant = false;
  std::vector<std::string> formulas;
  std::vector<double> domain;
  std::vector<uint32_t> classes;
};

struct RegressArguments {
  std::string file;
  std::string name;
  std::optional<double> tolerance;
  std::optional<int> degree;
  std::vector<std::string> columns;
  BFunctionArguments function;
  SpanArguments spans;
};

struct ConvertArguments {
  std::string model;
  std::string name;
  std::string family;
  std::optional<double> tolerance;
  std::optional<int> degree;
  int knots = 0;
  bool arcs = false;
  BFunctionArguments function;
  std::string method;
  std::optional<int64_t> max_details;
  std::optional<int> filter_width;
};

// For dyadic splines and terrains.
struct ShapingArguments {
  std::optional<int> level;
  std::optional<double> smooth;
  std::vector<double> roughen;
  std::vector<double> drag;
  // By the name of the stroke.
  std::map<std::string, double> depths;
  std::string flatten;
  std::optional<double> blur;
  std::optional<double> roughness;
  std::vector<double> region;
  std::vector<double> polygon;
  std::optional<double> feather;
  double amplitude = 0;
  uint64_t seed = 0;
  std::optional<double> hurst;
  std::optional<int> levels;
  std::vector<double> radius;
  std::vector<double> end;
  std::string shape;
  std::string formula;
  std::string basis;
  std::optional<double> frame_level;
  std::optional<double> tangent_level;
  std::optional<double> orient_details;
  std::vector<double> up;
  std::optional<double> blend;

  // Whether one of the actions was given.
  bool chosen = false;
};

struct FractalArguments {
  std::string name;
  uint64_t seed = 0;
  std::vector<double> region = {0, 0, 10'000, 10'000};
  double amplitude = 500;
  std::optional<double> hurst;
  std::optional<int> last_level;
  double height = 0;
  int degree = 3;
  bool periodic = false;
  std::string crs;
};

struct StreamArguments {
  std::string model;
  std::optional<double> tolerance;
  std::optional<int64_t> max_details;
  std::string output;
};

struct EditArguments {
  std::string name;
  std::string etag;
  int patch = 0;
  std::vector<std::string> index;
  std::optional<int> control_point;
  std::vector<double> translation;
  std::optional<double> angle;
  std::vector<double> axis;
  std::vector<double> scale;
  std::vector<double> centre;
  std::optional<double> weight;
  std::vector<std::string> knots;
  bool approximate = false;
  std::optional<double> tolerance;
  ShapingArguments shaping;
};

struct RollbackArguments {
  std::string name;
  std::string etag;
};

struct WatchArguments {
  std::string name;
  bool mesh = false;
  std::optional<double> tolerance;
  std::optional<double> angle;
  int64_t count = 0;
};

struct TerrainArguments {
  std::string model;
  std::vector<double> region;
  std::optional<double> tolerance;
  std::string output;
  std::vector<double> camera;
  double pixel_error = 2;
  std::vector<double> profile;
  int samples = 100;
  bool lonlat = false;
  bool ellipsoidal = false;
  std::string tiles;
  TileArguments tile_style;
  std::string base_url;
  std::string shard;
  bool own_axes = false;
};

struct StackArguments {
  std::vector<std::string> members;
  std::string name;
  std::optional<double> feather;
  std::optional<double> fill;
  std::string order;
};

absl::Status RunStatus(Invocation& invocation);
absl::Status RunList(Invocation& invocation, const bool& names_only);
absl::Status RunInfo(Invocation& invocation, const std::string& name);
absl::Status RunDelete(Invocation& invocation, const std::string& name);
absl::Status RunImport(Invocation& invocation, const ImportArguments& arguments);
absl::Status RunExport(Invocation& invocation, const ExportArguments& arguments);
absl::Status RunCompress(Invocation& invocation, const CompressArguments& arguments);
absl::Status RunEval(Invocation& invocation, const EvalArguments& arguments);
absl::Status RunTessellate(Invocation& invocation, const TessellateArguments& arguments);
absl::Status RunFit(Invocation& invocation, const FitArguments& arguments);
absl::Status RunRegress(Invocation& invocation, const RegressArguments& arguments);
absl::Status RunConvert(Invocation& invocation, const ConvertArguments& arguments);
absl::Status RunEdit(Invocation& invocation, const EditArguments& arguments);
absl::Status RunRollback(Invocation& invocation, const RollbackArguments& arguments);
absl::Status RunFractal(Invocation& invocation, const FractalArguments& arguments);
absl::Status RunStream(Invocation& invocation, const StreamArguments& arguments);
absl::Status RunWatch(Invocation& invocation, const WatchArguments& arguments);
absl::Status RunTerrain(Invocation& invocation, const TerrainArguments& arguments);
absl::Status RunStack(Invocation& invocation, const StackArguments& arguments);

}  // namespace batten::cli

#endif  // CLIENT_CLI_COMMANDS_H_
