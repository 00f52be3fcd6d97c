#include "server/telemetry/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include <utility>
#include <vector>

namespace batten::telemetry {

struct Metrics::Families {
  prometheus::Registry registry;
  prometheus::Family<prometheus::Counter>& calls = prometheus::BuildCounter()
                                                       .Name("batten_calls_total")
                                                       .Help("Finished gRPC and gRPC-Web calls.")
                                                       .Register(registry);
  prometheus::Family<prometheus::Histogram>& seconds = prometheus::BuildHistogram()
                                                           .Name("batten_call_seconds")
                                                           .Help("How long they took.")
                                                           .Register(registry);
  prometheus::Family<prometheus::Counter>& responses = prometheus::BuildCounter()
                                                           .Name("batten_http_responses_total")
                                                           .Help("Other HTTP responses.")
                                                           .Register(registry);
  std::vector<std::pair<prometheus::MetricFamily, std::function<double()>>> observed;
};

Metrics::Metrics() : families_(std::make_unique<Families>()) {}

Metrics::~Metrics() = default;

void Metrics::CountCall(const std::string& method, const std::string& code, double seconds) {
  static const prometheus::Histogram::BucketBoundaries buckets = {
      0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300};
  families_->calls.Add({{"method", method}, {"code", code}}).Increment();
  families_->seconds.Add({{"method", method}}, buckets).Observe(seconds);
}

void Metrics::CountResponse(const std::string& route, int status) {
  families_->responses.Add({{"route", route}, {"status", std::to_string(status)}}).Increment();
}

void Metrics::Observe(const std::string& name, const std::string& help,
                      std::function<double()> read) {
  const auto type =
      name.ends_with("_total") ? prometheus::MetricType::Counter : prometheus::MetricType::Gauge;
  families_->observed.emplace_back(prometheus::MetricFamily{name, help, type}, std::move(read));
}

std::string Metrics::Text() const {
  std::vector<prometheus::MetricFamily> all = families_->registry.Collect();
  for (const auto& [family, read] : families_->observed) {
    prometheus::ClientMetric& metric = all.emplace_back(family).metric.emplace_back();
    metric.counter.value = metric.gauge.value = read();
  }
  return prometheus::TextSerializer().Serialize(all);
}

}  // namespace batten::telemetry
