// OCCT's answers to Batten's queries: the tests' second opinion, and compiled against OCCT 8 by
// tests/bench/queries.py, the peer. Each command prints numbers, of which the first is its seconds.
// IN and OUT hold doubles.
//
// - cad_queries measure FILE WAY: volume, area and centroid. WAY is plain, adaptive or kronrod.
// - cad_queries closest FILE IN OUT WAY: a distance for each point. WAY is shape, grid or tree.
// - cad_queries rays FILE IN OUT: the first hit's distance for each ray, or NaN.
// - cad_queries section FILE OUT A B C D: the length. OUT gets points of the curves
//
// Batches use every core. Apart from the way "shape", they keep each face's solver from query to
// query, and try faces and edges by the distance of their boxes, which is far quicker than OCCT's
// own classes for whole shapes.

#include <BRepAdaptor_Curve.hxx>
#include <BRepAdaptor_Surface.hxx>
#include <BRepAlgoAPI_Section.hxx>
#include <BRepBndLib.hxx>
#include <BRepBuilderAPI_Copy.hxx>
#include <BRepBuilderAPI_MakeVertex.hxx>
#include <BRepExtrema_DistShapeShape.hxx>
#include <BRepGProp.hxx>
#include <BRepTopAdaptor_FClass2d.hxx>
#include <BRep_Builder.hxx>
#include <BRep_Tool.hxx>
#include <Bnd_Box.hxx>
#include <Extrema_ExtPC.hxx>
#include <Extrema_ExtPS.hxx>
#include <GProp_GProps.hxx>
#include <IntCurvesFace_Intersector.hxx>
#include <Message.hxx>
#include <Message_Messenger.hxx>
#include <STEPControl_Reader.hxx>
#include <TopExp.hxx>
#include <TopExp_Explorer.hxx>
#include <TopTools_IndexedMapOfShape.hxx>
#include <TopoDS.hxx>
#include <TopoDS_Compound.hxx>
#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <filesystem>
#include <fstream>
#include <gp_Lin.hxx>
#include <gp_Pln.hxx>
#include <memory>
#include <string>
#include <thread>
#include <vector>

namespace {

using Clock = std::chrono::steady_clock;
using Numbers = std::vector<double>;

double SecondsSince(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

Numbers ReadNumbers(const std::string& path) {
  Numbers numbers(std::filesystem::file_size(path) / sizeof(double));
  std::ifstream(path, std::ios::binary)
      .read(reinterpret_cast<char*>(numbers.data()),
            static_cast<std::streamsize>(numbers.size() * sizeof(double)));
  return numbers;
}

void WriteNumbers(const std::string& path, const Numbers& numbers) {
  std::ofstream(path, std::ios::binary)
      .write(reinterpret_cast<const char*>(numbers.data()),
             static_cast<std::streamsize>(numbers.size() * sizeof(double)));
}

// Without its loose curves and points, which Batten does not read.
TopoDS_Shape FacesOf(const TopoDS_Shape& shape) {
  TopoDS_Compound faces;
  BRep_Builder().MakeCompound(faces);
  for (TopExp_Explorer face(shape, TopAbs_FACE); face.More(); face.Next())
    BRep_Builder().Add(faces, face.Current());
  return faces;
}

// A shape's faces or edges, with their boxes.
class Members {
 public:
  Members(const TopoDS_Shape& shape, TopAbs_ShapeEnum kind) {
    TopExp::MapShapes(shape, kind, shapes_);
    for (int i = 1; i <= shapes_.Extent(); ++i) {
      Bnd_Box box;
      BRepBndLib::AddOptimal(shapes_(i), box, false, true);
      auto& own = boxes_.emplace_back(std::array<double, 6>{1e99, 1e99, 1e99, 1e99, 1e99, 1e99});
      if (!box.IsVoid()) box.Get(own[0], own[1], own[2], own[3], own[4], own[5]);
    }
  }

  size_t size() const { return boxes_.size(); }
  const TopoDS_Shape& operator[](size_t i) const { return shapes_(static_cast<int>(i) + 1); }

  // Calls visit(index), which lowers `best`, for those whose key(box) is below that, least first.
  template <typename Key, typename Visit>
  void Search(const double& best, Key key, Visit visit) {
    order_.clear();
    for (size_t i = 0; i < size(); ++i) {
      if (const double own = key(boxes_[i]); own < best) order_.emplace_back(-own, i);
    }
    std::ranges::make_heap(order_);
    for (; !order_.empty() && -order_.front().first < best; order_.pop_back()) {
      visit(order_.front().second);
      std::ranges::pop_heap(order_);
    }
  }

 private:
  TopTools_IndexedMapOfShape shapes_;
  std::vector<std::array<double, 6>> boxes_;
  std::vector<std::pair<double, size_t>> order_;
};

class NearestFinder {
 public:
  NearestFinder(const TopoDS_Shape& shape, const std::string& way)
      : way_(way),
        faces_(shape, TopAbs_FACE),
        edges_(shape, TopAbs_EDGE),
        on_faces_(faces_.size()),
        on_edges_(edges_.size()) {
    if (way == "shape") whole_.LoadS1(shape);
  }

  double operator()(const double* row) {
    const gp_Pnt point(row[0], row[1], row[2]);
    if (way_ == "shape") {
      whole_.LoadS2(BRepBuilderAPI_MakeVertex(point).Vertex());
      return whole_.Perform() ? whole_.Value() : NAN;
    }
    const auto key = [&](const std::array<double, 6>& box) {
      double squared = 0;
      for (int k = 0; k < 3; ++k) {
        const double outside = std::max({box[k] - row[k], row[k] - box[k + 3], 0.0});
        squared += outside * outside;
      }
      return squared;
    };
    double best = HUGE_VAL;
    faces_.Search(best, key, [&](size_t i) {
      if (!on_faces_[i])
        on_faces_[i] = std::make_unique<OnFace>(TopoDS::Face(faces_[i]), way_ == "tree");
      Extrema_ExtPS& solver = on_faces_[i]->solver;
      solver.Perform(point);
      for (int k = 1; solver.IsDone() && k <= solver.NbExt(); ++k) {
        std::array<double, 2> at{};
        solver.Point(k).Parameter(at[0], at[1]);
        if (solver.SquareDistance(k) < best &&
            on_faces_[i]->trims.Perform({at[0], at[1]}) != TopAbs_OUT)
          best = solver.SquareDistance(k);
      }
    });
    edges_.Search(best, key, [&](size_t i) {
      if (BRep_Tool::Degenerated(TopoDS::Edge(edges_[i]))) return;
      if (!on_edges_[i]) on_edges_[i] = std::make_unique<OnEdge>(TopoDS::Edge(edges_[i]));
      Extrema_ExtPC& solver = on_edges_[i]->solver;
      solver.Perform(point);
      for (int k = 1; solver.IsDone() && k <= solver.NbExt(); ++k)
        best = std::min(best, solver.SquareDistance(k));
      for (const gp_Pnt& end : on_edges_[i]->ends) best = std::min(best, end.SquareDistance(point));
    });
    return std::sqrt(best);
  }

 private:
  struct OnFace {
    OnFace(const TopoDS_Face& face, bool by_tree) : surface(face), trims(face, 1e-9) {
      solver.SetFlag(Extrema_ExtFlag_MIN);
      solver.SetAlgo(by_tree ? Extrema_ExtAlgo_Tree : Extrema_ExtAlgo_Grad);
      solver.Initialize(surface, surface.FirstUParameter(), surface.LastUParameter(),
                        surface.FirstVParameter(), surface.LastVParameter(), 1e-9, 1e-9);
    }
    BRepAdaptor_Surface surface;
    BRepTopAdaptor_FClass2d trims;
    Extrema_ExtPS solver;
  };
  struct OnEdge {
    explicit OnEdge(const TopoDS_Edge& edge)
        : curve(edge),
          ends{curve.Value(curve.FirstParameter()), curve.Value(curve.LastParameter())} {
      solver.Initialize(curve, curve.FirstParameter(), curve.LastParameter());
    }
    BRepAdaptor_Curve curve;
    std::array<gp_Pnt, 2> ends;
    Extrema_ExtPC solver;
  };

  std::string way_;
  Members faces_;
  Members edges_;
  std::vector<std::unique_ptr<OnFace>> on_faces_;
  std::vector<std::unique_ptr<OnEdge>> on_edges_;
  BRepExtrema_DistShapeShape whole_;
};

class RayCaster {
 public:
  RayCaster(const TopoDS_Shape& shape, const std::string& /*way*/)
      : faces_(shape, TopAbs_FACE), solvers_(faces_.size()) {}

  double operator()(const double* row) {
    const gp_Lin line({row[0], row[1], row[2]}, gp_Dir(row[3], row[4], row[5]));
    const std::array rates = {1 / line.Direction().X(), 1 / line.Direction().Y(),
                              1 / line.Direction().Z()};
    const auto key = [&](const std::array<double, 6>& box) {
      double enter = 0;
      double leave = HUGE_VAL;
      for (int k = 0; k < 3; ++k) {
        const auto [low, high] =
            std::minmax({(box[k] - row[k]) * rates[k], (box[k + 3] - row[k]) * rates[k]});
        enter = std::max(enter, low);
        leave = std::min(leave, high);
      }
      return enter <= leave ? enter : HUGE_VAL;
    };
    constexpr double kFar = 1e50;
    double best = kFar;
    faces_.Search(best, key, [&](size_t i) {
      if (!solvers_[i])
        solvers_[i] =
            std::make_unique<IntCurvesFace_Intersector>(TopoDS::Face(faces_[i]), 1e-9, true, false);
      solvers_[i]->Perform(line, 0, best);
      for (int k = 1; solvers_[i]->IsDone() && k <= solvers_[i]->NbPnt(); ++k)
        best = std::min(best, solvers_[i]->WParameter(k));
    });
    return best < kFar ? best : NAN;
  }

 private:
  Members faces_;
  std::vector<std::unique_ptr<IntCurvesFace_Intersector>> solvers_;
};

// Prints the seconds, and those of them that went into setting up.
template <typename Solver>
void RunBatch(const TopoDS_Shape& shape, const std::vector<std::string>& words, size_t width) {
  const Numbers rows = ReadNumbers(words.at(3));
  Numbers answers(rows.size() / width);
  const size_t cores = std::thread::hardware_concurrency();
  std::vector<std::unique_ptr<Solver>> solvers;
  solvers.reserve(cores);
  const Clock::time_point start = Clock::now();
  for (size_t core = 0; core < cores; ++core)
    solvers.push_back(
        std::make_unique<Solver>(FacesOf(BRepBuilderAPI_Copy(shape).Shape()), words.back()));
  const double setup = SecondsSince(start);
  std::vector<std::thread> threads;
  threads.reserve(cores);
  for (size_t core = 0; core < cores; ++core) {
    threads.emplace_back([&, core] {
      for (size_t i = core; i < answers.size(); i += cores)
        answers[i] = (*solvers[core])(&rows[i * width]);
    });
  }
  for (std::thread& thread : threads) thread.join();
  std::printf("%g %g\n", SecondsSince(start), setup);
  WriteNumbers(words.at(4), answers);
}

void Measure(const TopoDS_Shape& shape, const std::string& way) {
  constexpr double kShare = 1e-6;
  const Clock::time_point start = Clock::now();
  double volume = 0;
  gp_XYZ moment;
  for (TopExp_Explorer solid(shape, TopAbs_SOLID); solid.More(); solid.Next()) {
    GProp_GProps own;
    if (way == "plain") BRepGProp::VolumeProperties(solid.Current(), own);
    if (way == "adaptive") BRepGProp::VolumeProperties(solid.Current(), own, kShare);
    if (way == "kronrod")
      BRepGProp::VolumePropertiesGK(solid.Current(), own, kShare, false, true, true);
    // OCCT sometimes reads a solid inside out.
    volume += std::abs(own.Mass());
    moment += std::abs(own.Mass()) * own.CentreOfMass().XYZ();
  }
  GProp_GProps surface;
  if (way == "plain") BRepGProp::SurfaceProperties(shape, surface);
  if (way != "plain") BRepGProp::SurfaceProperties(shape, surface, kShare);
  std::printf("%g %.17g %.17g %.17g %.17g %.17g\n", SecondsSince(start), volume, surface.Mass(),
              moment.X() / volume, moment.Y() / volume, moment.Z() / volume);
}

void Section(const TopoDS_Shape& shape, const std::vector<std::string>& words) {
  const gp_Pln plane(std::stod(words.at(4)), std::stod(words.at(5)), std::stod(words.at(6)),
                     std::stod(words.at(7)));
  const Clock::time_point start = Clock::now();
  Numbers points;
  double length = 0;
  // Face by face, since solids that touch would spoil one another.
  for (TopExp_Explorer face(shape, TopAbs_FACE); face.More(); face.Next()) {
    Bnd_Box box;
    BRepBndLib::Add(face.Current(), box);
    if (box.IsOut(plane)) continue;
    BRepAlgoAPI_Section section(face.Current(), plane);
    if (!section.IsDone()) continue;
    GProp_GProps properties;
    BRepGProp::LinearProperties(section.Shape(), properties);
    length += properties.Mass();
    for (TopExp_Explorer edge(section.Shape(), TopAbs_EDGE); edge.More(); edge.Next()) {
      const BRepAdaptor_Curve curve(TopoDS::Edge(edge.Current()));
      for (const double share : {0.1, 0.37, 0.5, 0.83}) {
        const gp_Pnt point =
            curve.Value(std::lerp(curve.FirstParameter(), curve.LastParameter(), share));
        points.insert(points.end(), {point.X(), point.Y(), point.Z()});
      }
    }
  }
  std::printf("%g %.17g\n", SecondsSince(start), length);
  WriteNumbers(words.at(3), points);
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  const std::vector<std::string> words(argv, argv + argc);
  Message::DefaultMessenger()->ChangePrinters().Clear();
  STEPControl_Reader reader;
  if (reader.ReadFile(words.at(2).c_str()) != IFSelect_RetDone) return 1;
  reader.TransferRoots();
  if (words[1] == "measure") Measure(reader.OneShape(), words.at(3));
  if (words[1] == "closest") RunBatch<NearestFinder>(reader.OneShape(), words, 3);
  if (words[1] == "rays") RunBatch<RayCaster>(reader.OneShape(), words, 6);
  if (words[1] == "section") Section(reader.OneShape(), words);
}
