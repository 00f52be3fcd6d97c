// Prints the C++ client's best time for an evaluation of the model "bench", gathered into one
// array, and the sum of its numbers. Usage: client_bench SERVER_ADDRESS SIDE grid|scattered

#include <numeric>
#include <vector>

#include "batten/arrays.h"
#include "batten/client.h"
#include "tests/bench/bench.h"

namespace batten::bench {
namespace {

constexpr int kColumns = 9;

void Run(const std::string& address, int side, bool is_grid) {
  const client::Client client({.address = address});
  const auto count = static_cast<size_t>(side) * side;
  std::vector<double> points(2 * count);
  for (size_t i = 0; i < points.size(); ++i)
    points[i] = static_cast<double>(i * 7919 % 10007) / 10007;
  std::vector<double> values(count * kColumns);
  const Timing timing = Time(10, [&] {
    v1::EvaluateRequest request;
    *request.mutable_model() = client::Stored("bench");
    request.set_derivatives(1);
    for (int axis = 0; is_grid && axis < 2; ++axis)
      request.mutable_grid()->add_axes()->set_count(side);
    if (!is_grid) *request.mutable_points() = client::MakeArray(points, 2);
    Must(client.Evaluate(request, [&](const v1::EvaluateResponse& response) {
      std::ranges::copy(client::ViewDoubles(response.values()),
                        &values[response.first_row() * kColumns]);
      return absl::OkStatus();
    }));
  });
  absl::PrintF("%g %.17g\n", timing.wall, std::reduce(values.begin(), values.end()));
}

}  // namespace
}  // namespace batten::bench

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  batten::bench::Require(argc == 4, "usage: client_bench SERVER_ADDRESS SIDE grid|scattered");
  batten::bench::Run(argv[1], std::stoi(argv[2]), std::string_view(argv[3]) == "grid");
}
