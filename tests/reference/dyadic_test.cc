#include "tests/support/dyadic.h"

#include <cmath>
#include <map>
#include <numbers>
#include <set>

#include "server/geometry/core/piece_bounds.h"
#include "server/geometry/dyadic/analysis.h"
#include "server/geometry/dyadic/approximation/ranking.h"
#include "server/geometry/dyadic/edit/editor.h"
#include "server/geometry/wavelet/filter_bank.h"
#include "server/geometry/wavelet/integer_lifting.h"
#include "tests/reference/reference.h"

namespace batten::test {
namespace {

using dyadic::Block;
using dyadic::Displacements;
using dyadic::Layers;
using nlohmann::json;
using Numbers = std::vector<double>;

struct Case {
  json in;
  json out;
  double tolerance = 0;

  int n() const { return in["n"]; }
  const wavelet::DyadicFilters& filters() const {
    return wavelet::DyadicFilters::Get(n(), in["k"]);
  }

  void Expect(std::span<const double> actual, const json& expected) const {
    const Numbers numbers = Flatten(expected);
    ASSERT_EQ(actual.size(), numbers.size());
    for (size_t i = 0; i < numbers.size(); ++i)
      ASSERT_NEAR(actual[i], numbers[i], tolerance) << "at " << i;
  }

  // Periodic on [0, 1).
  dyadic::Space SpaceOf(const std::vector<size_t>& spans, int dimension = 1) const {
    dyadic::Space space{.dimension = dimension};
    for (const size_t count : spans) {
      space.axes.push_back({.degree = n(), .spans = static_cast<int64_t>(count), .periodic = true});
      if (in.contains("k")) space.axes.back().filter_width = in["k"].get<int>();
    }
    return space;
  }
};

void Fill(Displacements& spline, int layer, const json& values) {
  Block block(spline.At(layer).lattice().indices, spline.space.dimension);
  ASSERT_EQ(block.values.size(), Flatten(values).size());
  block.values = Flatten(values);
  spline.At(layer).Add(block);
}

Displacements Read(const Case& test, const json& layers) {
  Displacements spline{test.SpaceOf(ShapeOf(layers[0]))};
  for (int layer = 0; std::cmp_less(layer, layers.size()); ++layer)
    Fill(spline, layer, layers[layer]);
  return spline;
}

// The positions as the last layer of a spline.
Displacements FromPositions(const Case& test) {
  std::vector<size_t> spans = ShapeOf(test.in["positions"]);
  for (size_t& count : spans) count >>= test.in["levels"].get<int>();
  Displacements spline{test.SpaceOf(spans)};
  Fill(spline, spline.space.LayerOf(test.in["levels"]), test.in["positions"]);
  return spline;
}

Numbers All(const Layers& layers, int layer) {
  return layers.at(layer).Read(layers.at(layer).lattice().indices).values;
}

Numbers Positions(const Displacements& spline, int layer) {
  const Buffer points =
      Must(Synthesize(Device(), spline, layer, spline.space.FunctionLattice(layer).indices));
  return {points.as<double>().begin(), points.as<double>().end()};
}

void FilterBank(const Case& test) {
  const wavelet::DyadicFilters& filters = test.filters();
  for (const auto& [name, taps] : {std::pair("M", filters.subdivision),
                                   {"F", filters.fit},
                                   {"C", filters.compaction},
                                   {"E", filters.expansion}}) {
    EXPECT_EQ(taps.first, test.out[name]["first"].get<int>()) << name;
    test.Expect(taps.weights, test.out[name]["taps"]);
  }
}

void LeastSquaresRow(const Case& test) {
  Numbers row;
  for (int place = test.in["columns"][0]; place <= test.in["columns"][1].get<int>(); ++place)
    row.push_back(wavelet::LeastSquaresTap(test.n(), place));
  test.Expect(row, test.out["F_row0"]);
}

void Synthesis(const Case& test) {
  const Displacements spline =
      Read(test, test.in.contains("displacements") ? test.in["displacements"]
                                                   : test.in["layer_displacements"]);
  test.Expect(Positions(spline, spline.LastLayer()), test.out["finest_positions"]);
  const auto patch = Make({spline.space, spline.layers});
  const Numbers at = Flatten(test.in["eval_at"]);
  test.Expect(ValuesAt(*patch, at), test.out["values"]);
  for (size_t i = 0; i < test.out.value("derivatives", json()).size(); ++i)
    test.Expect({{ValuesAt(*patch, {&at[i], 1}, 1)[1]}}, test.out["derivatives"][i]);
  for (size_t i = 0; i < test.out.value("interval_queries", json()).size(); ++i) {
    const json& expected = test.out["interval_queries"][i];
    const auto [level, index] = test.in["intervals"][i].get<std::array<int, 2>>();
    const Interval range{std::ldexp(index, -level), std::ldexp(index + 1, -level)};
    test.Expect(ValuesAt(*patch, std::array{range.min, range.max}), expected["corners"]);
    const Interval bound = Must(RangeOver(Host(), *patch, patch->Polynomials(), {range}))[0];
    EXPECT_LE(bound.min, expected["sampled_range"][0].get<double>() + test.tolerance);
    EXPECT_GE(bound.max, expected["sampled_range"][1].get<double>() - test.tolerance);
    const int64_t cells = spline.space.Cells(spline.LastLayer(), 0) >> level;
    const Interval hull = RangeOf(
        Synthesize(spline, spline.LastLayer(),
                   spline.space.FunctionsOn({dyadic::Run{index * cells, (index + 1) * cells - 1}}))
            .values);
    test.Expect(std::array{hull.min, hull.max}, expected["hull_bound"]);
  }
}

// Splits a table along one axis with the kernel that Compress uses, and returns the details.
Numbers SplitWithBank(const wavelet::FilterBank& bank, kernels::Border border, double detail_scale,
                      int axis, kernels::Extent& extent, Numbers& values) {
  Buffer out = Device().Acquire<double>(values.size());
  Must(RunPass(Device(), {extent, extent, axis, false, border, bank.AnalysisTaps()},
               Device().Copy<double>(values), out));
  const int coarse = (extent[axis] + 1) / 2;
  Numbers details;
  values.clear();
  for (int i = 0; i < extent[1] * extent[2]; ++i) {
    const bool is_coarse = (axis == 1 ? i / extent[2] : i % extent[2]) < coarse;
    (is_coarse ? values : details)
        .push_back(out.as<double>()[i] * (is_coarse ? std::numbers::sqrt2 / 2 : detail_scale));
  }
  extent[axis] = coarse;
  return details;
}

void AnalysisWithBank(const Case& test, bool mirror) {
  const wavelet::FilterBank bank = wavelet::DyadicFilterBank(test.n(), test.in["k"]);
  const double detail_scale =
      test.filters().compaction.weights[0] / bank.AnalysisTaps()[1].weights[0];
  const std::vector<size_t> shape = ShapeOf(test.in["positions"]);
  kernels::Extent extent = {1, 1, 1};
  std::ranges::copy(shape, extent.end() - std::ssize(shape));
  Numbers values = Flatten(test.in["positions"]);
  for (size_t layer = test.out["details"].size(); layer-- > 0;) {
    const int axis = static_cast<int>(3 - shape.size() + layer % shape.size());
    test.Expect(SplitWithBank(bank, mirror ? bank.MirroredBorder() : kernels::Border::kPeriodic,
                              detail_scale, axis, extent, values),
                test.out["details"][layer]);
  }
  test.Expect(values, test.out["coarse"]);
}

void MirroredAnalysis(const Case& test) { AnalysisWithBank(test, true); }

void PeriodicAnalysis(const Case& test) {
  AnalysisWithBank(test, false);
  const Displacements spline = FromPositions(test);
  const Layers details = Must(Analyse(spline.space, spline.layers, Patient()));
  test.Expect(All(details, 0), test.out["coarse"]);
  for (int layer = 1; layer <= spline.LastLayer(); ++layer)
    test.Expect(All(details, layer), test.out["details"][layer - 1]);
}

void Lifting(const Case& test) {
  Numbers values = Flatten(test.in["positions"]);
  kernels::Extent extent = {1, 1, static_cast<int>(values.size())};
  test.Expect(SplitWithBank(Must(wavelet::NamedFilterBank(test.in["wavelet"])),
                            kernels::Border::kPeriodic, -std::numbers::sqrt2, 2, extent, values),
              test.out["detail"]);
  test.Expect(values, test.out["coarse"]);
}

void IntegerLifting(const Case& test) {
  const auto positions = test.in["positions"].get<std::vector<int32_t>>();
  std::vector<int32_t> line = positions;
  wavelet::LiftIntegers(line, false);
  for (size_t i = 0; i < line.size(); ++i)
    EXPECT_EQ(line[i], test.out[i % 2 == 0 ? "coarse" : "detail"][i / 2].get<int>());
  wavelet::LiftIntegers(line, true);
  EXPECT_EQ(line, positions);
}

void CanonicalForm(const Case& test) {
  const Displacements spline = Read(test, test.in["displacements"]);
  const Layers details = Must(Analyse(spline.space, spline.layers, Patient()));
  const Displacements canonical =
      Must(dyadic::Canonical(*Make({spline.space, spline.layers}), Patient()));
  for (int layer = 0; layer <= spline.LastLayer(); ++layer) {
    test.Expect(All(canonical.layers, layer), test.out["displacements"][layer]);
    if (layer > 0) test.Expect(All(details, layer), test.out["compacted"][layer - 1]);
  }
}

void BottomUp(const Case& test) {
  const Displacements spline = FromPositions(test);
  const int last = spline.LastLayer();
  for (int layer = 1; layer <= last; ++layer)
    test.Expect({{DetailNorm(spline.space, layer, last)}}, test.out["level_norms"][layer - 1]);
  const auto ranking = Must(dyadic::Ranking::Create({Make({spline.space, spline.layers})},
                                                    dyadic::Ranking::Order::kByEnergy, Patient()));
  const DyadicDefinition pruned = ranking.Prefix(test.in["keep"])[0];
  std::set<std::array<int64_t, 2>> kept;
  for (const auto& entry : pruned.details)
    entry.second.ForEach([&](const dyadic::Index& index, std::span<const double> /*point*/) {
      kept.insert({entry.first - 1, index[0]});
    });
  EXPECT_EQ(kept, test.out["kept"].get<decltype(kept)>());
  const Numbers positions = Positions(Make(pruned)->sum(), last);
  test.Expect(positions, test.out["positions"]);
  const Numbers source = Flatten(test.in["positions"]);
  const Eigen::Map<const Eigen::ArrayXd> before(source.data(), std::ssize(source));
  const Eigen::Map<const Eigen::ArrayXd> after(positions.data(), std::ssize(positions));
  test.Expect({{10 * std::log10((before - before.mean()).square().sum() /
                                (before - after).square().sum())}},
              test.out["snr_db"]);
}

void EstimateFit(const Case& test) {
  const auto fit = wavelet::PieceFit::For(test.filters().fit, test.in["bezier_degree"]);
  const json& pieces = test.in["bezier_pieces"];
  Numbers positions(pieces.size());
  for (size_t s = 0; s < fit.weights.size(); ++s) {
    const kernels::Taps row{fit.first, fit.weights[s]};
    for (int c = 0; std::cmp_less(c, test.out["beta"][s].size()); ++c)
      test.Expect({{row.At(test.out["first_offset"].get<int>() + c)}}, test.out["beta"][s][c]);
    for (int64_t i = 0; i < std::ssize(positions); ++i) {
      for (int d = row.first; d <= row.last(); ++d)
        positions[i] +=
            row.At(d) * pieces[dyadic::Wrap(i + d, std::ssize(positions))][s].get<double>();
    }
  }
  test.Expect(positions, test.out["positions"]);
}

dyadic::Area Segment(const Case& test) {
  return Must(dyadic::Area::OfRanges({{{test.in["segment"][0], test.in["segment"][1]}}}));
}

// Smooths, and roughens if there are random numbers.
void Smoothing(const Case& test) {
  const bool rough = test.in.contains("random");
  const double level = test.in[rough ? "level_from" : "level"];
  const dyadic::Roughness roughness{level, test.in.value("level_to", 0.0), test.in.value("h", 0.0),
                                    [&](int layer, const dyadic::Index& index) -> double {
                                      return test.in["random"][layer - 1][index[0]];
                                    }};
  for (const auto& [name, area] :
       {std::pair("global_positions", dyadic::Area()), {"local_positions", Segment(test)}}) {
    Displacements spline = Read(test, test.in["displacements"]);
    const int last = spline.LastLayer();
    AddLayers(FineDetail(spline, level, area), -1, spline.layers);
    if (rough) AddLayers(Must(RoughDetail(spline.space, roughness, area)), 1, spline.layers);
    test.Expect(Positions(spline, last), test.out[name]);
  }
  const dyadic::Space space = test.SpaceOf({1});
  for (int layer = 0; std::cmp_less(layer, test.out[rough ? "b" : "overlap"].size()); ++layer) {
    test.Expect(
        rough ? Numbers{roughness.WeightAt(layer)}
              : Segment(test).Shares(space, layer, space.FunctionLattice(layer).indices).values,
        test.out[rough ? "b" : "overlap"][layer]);
  }
}

Vec3 Vector(const json& numbers) {
  Vec3 vector = Vec3::Zero();
  std::ranges::copy(Flatten(numbers), vector.data());
  return vector;
}

dyadic::Frame FrameOf(const json& partials) {
  return dyadic::SurfaceFrame(Vector(partials[0]), Vector(partials[1]))
      .value_or(dyadic::Frame::Zero());
}

void OffsetFrame(const Case& test) {
  Displacements spline{test.SpaceOf({1}, 2)};
  Fill(spline, 3, test.in["level3_positions"]);
  const auto curve = Make({spline.space, spline.layers});
  const int level = test.in["level"];
  const dyadic::Index index = {test.in["index"]};
  const double peak = spline.space.Peak(level, index)[0];
  test.Expect({&peak, 1}, test.out["t_m"]);
  test.Expect(
      {Must(Must(dyadic::Frames::Of(Host(), curve, Vec3::UnitZ())).At({&peak, 1}))[0].data(), 2},
      test.out["tangent"]);
  dyadic::Editor editor = Must(dyadic::Editor::Create(Host(), curve, {}, Patient()));
  Must(editor.Displace(level, index, Vector(test.in["offset_tangent_normal"]),
                       dyadic::Basis::kLocal));
  test.Expect(editor.spline()->sum().layers.at(level).Read(dyadic::BoxAt(index)).values,
              test.out["displacement"]);
}

void TemplateFrame(const Case& test) {
  const Vec3 offset =
      dyadic::Carried(FrameOf(test.in["partials_here"]), FrameOf(test.in["partials_at_drag_point"]),
                      test.in["G"].get<double>() * Vector(test.in["c"]));
  test.Expect({offset.data(), 3}, test.out["offset"]);
}

void Scrape(const Case& test) {
  const Vec3 point = Vector(test.in["point"]);
  for (size_t i = 0; i < test.in["tool_depths"].size(); ++i) {
    const Vec3 result = point + dyadic::ScrapeOffset(point - Vector(test.in["smooth_point"]),
                                                     FrameOf(test.in["smooth_partials"]).col(2),
                                                     test.in["tool_depths"][i], test.in["H"]);
    test.Expect({result.data(), 3}, test.out["results"][i]);
  }
}

TEST(ReferenceTest, DyadicSplines) {
  const std::map<std::string, void (*)(const Case&)> kinds = {
      {"filter_bank", FilterBank},
      {"least_squares_row", LeastSquaresRow},
      {"synthesis", Synthesis},
      {"synthesis_2d", Synthesis},
      {"analysis_periodic", PeriodicAnalysis},
      {"analysis_2d_periodic", PeriodicAnalysis},
      {"analysis_mirror", MirroredAnalysis},
      {"analysis_2d_mirror", MirroredAnalysis},
      {"lifting_periodic", Lifting},
      {"integer_53_mirror", IntegerLifting},
      {"canonical_form", CanonicalForm},
      {"bottom_up", BottomUp},
      {"estimate_fit", EstimateFit},
      {"smoothing", Smoothing},
      {"roughening", Smoothing},
      {"offset_frame_curve", OffsetFrame},
      {"template_frame_surface", TemplateFrame},
      {"scrape_surface", Scrape}};
  const json cases = ReadReference("dyadic.json")["cases"];
  ASSERT_FALSE(cases.empty());
  for (const json& each : cases) {
    SCOPED_TRACE(each["id"].get<std::string>());
    kinds.at(each["kind"])({each["input"], each["expected"], each["abs_tol"]});
  }
}

}  // namespace
}  // namespace batten::test
