// Every reading operation on a stored model of every kind, stopped at random checks.

#include <atomic>
#include <map>

#include "kernels/base/shortage.h"
#include "server/base/parallel.h"
#include "server/operations/operations.h"
#include "tests/support/testing.h"

namespace batten::test {
namespace {

class StopsAtCheck final : public Job {
 public:
  explicit StopsAtCheck(int64_t last) : last_(last) {}

  absl::Status Check() const override {
    return ++checks_ > last_ ? absl::CancelledError("enough") : absl::OkStatus();
  }
  int64_t checks() const { return checks_; }

 private:
  int64_t last_;
  mutable std::atomic<int64_t> checks_ = 0;
};

using Answer = absl::StatusOr<std::string>;
using Attempt = std::function<Answer(const operations::Backend&, Job&)>;

Answer BytesOf(const google::protobuf::Message& message, Job& /*job*/) {
  return message.SerializeAsString();
}
Answer BytesOf(const operations::LentRows& rows, Job& /*job*/) {
  return std::string(rows.data.begin(), rows.data.end());
}

template <typename Response>
Answer BytesOf(const std::unique_ptr<operations::Producer<Response>>& producer, Job& job) {
  std::string bytes;
  for (bool last = false; !last;) {
    Response response;
    ASSIGN_OR_RETURN(last, producer->Next(job, response));
    bytes += *BytesOf(response, job);
  }
  return bytes;
}

template <typename Request, typename Result>
Attempt Calling(absl::StatusOr<Result> (*operation)(const operations::Backend&, const Request&,
                                                    Job&),
                Request request, const std::string& name) {
  *request.mutable_model()->mutable_stored() = Latest(name);
  return [=](const operations::Backend& backend, Job& job) -> Answer {
    ASSIGN_OR_RETURN(const Result result, operation(backend, request, job));
    return BytesOf(result, job);
  };
}

operations::Stream<operations::LentRows> EvaluateStored(const operations::Backend& backend,
                                                        const v1::EvaluateRequest& request,
                                                        Job& job) {
  return operations::Evaluate(backend, request, job);
}

std::map<std::string, Attempt> AttemptsOn(const v1::Model& model) {
  const std::string& name = model.name();
  double size = 1;
  for (const v1::Interval& range : model.summary().bounds())
    size = std::max(size, range.max() - range.min());
  v1::EvaluateRequest grid;
  for (int axis = 0; axis < std::max(model.summary().domain_size(), 1); ++axis)
    grid.mutable_grid()->add_axes()->set_count(30);
  v1::TessellateRequest mesh;
  mesh.set_tolerance(size / 100);
  v1::TessellateRequest proof = mesh;
  proof.set_prove(true);
  v1::ExportTilesRequest tiles;
  tiles.set_max_zoom(2);
  std::map<std::string, Attempt> attempts = {
      {"evaluate", Calling(EvaluateStored, grid, name)},
      {"tessellate", Calling(operations::Tessellate, mesh, name)},
      {"prove", Calling(operations::Tessellate, proof, name)},
      {"details", Calling(operations::StreamDetails, {}, name)},
      {"stream", Calling(operations::StreamTerrain, {}, name)},
      {"tiles", Calling(operations::ExportTiles, tiles, name)}};
  for (const v1::Family family : {v1::FAMILY_NURBS, v1::FAMILY_BLENDING, v1::FAMILY_DYADIC}) {
    v1::ConvertRequest conversion;
    conversion.set_family(family);
    conversion.set_tolerance(size / 100);
    attempts[v1::Family_Name(family)] = Calling(operations::Convert, conversion, name);
  }
  for (const v1::ExportFormat format : {v1::EXPORT_FORMAT_JSON, v1::EXPORT_FORMAT_GEOTIFF}) {
    v1::ExportRequest file;
    file.set_format(format);
    attempts[v1::ExportFormat_Name(format)] = Calling(operations::Export, file, name);
  }
  return attempts;
}

// A stop may come at any check, by a status or an exception. Code on its way up must neither take
// it for a fact about the model, nor leave half a result in a cache.
TEST(StoppingTest, NoStopSpoilsAnAnswerOrALaterOne) {
  // Longer work is only stopped, and not done again.
  constexpr int64_t kMostChecks = 400;
  const std::filesystem::path folder = NewFolder();
  std::filesystem::copy(BATTEN_STORED_DATA "/2/batten.sqlite", folder);
  const auto catalog = Must(Catalog::Open(folder));
  const operations::Backend backend{Host(), *catalog};
  const auto run = [&](const Attempt& attempt, Job& job) {
    const Job::Scope scope(job);
    Answer answer;
    const absl::Status status = CatchExceptions([&] {
      answer = attempt(backend, job);
      return absl::OkStatus();
    });
    return status.ok() ? answer : status;
  };
  int stopped = 0;
  ForSeeds(1, [&](Random& random) {
    for (const v1::Model& model : Must(catalog->List("", 100))) {
      for (const auto& [verb, attempt] : AttemptsOn(model)) {
        SCOPED_TRACE(model.name() + ": " + verb);
        EmptyCaches();
        StopsAtCheck counter(kMostChecks);
        const Answer whole = run(attempt, counter);
        if (!whole.ok() && !absl::IsCancelled(whole.status())) continue;
        EmptyCaches();
        for (int round = 0; round < 3; ++round) {
          StopsAtCheck job(random.Integer(0, static_cast<int>(counter.checks()) / (3 - round)));
          const Answer cut = run(attempt, job);
          stopped += cut.ok() ? 0 : 1;
          // The server puts the reason in the place of whatever error follows a stop.
          if (cut.ok() && whole.ok()) {
            EXPECT_TRUE(cut == whole);
          }
        }
        if (whole.ok()) {
          EXPECT_TRUE(run(attempt, Patient()) == whole);
        }
      }
    }
  });
  EXPECT_GT(stopped, 200);
}

}  // namespace

}  // namespace batten::test
