#ifndef SERVER_TELEMETRY_METRICS_H_
#define SERVER_TELEMETRY_METRICS_H_

#include <functional>
#include <memory>
#include <string>

namespace batten::telemetry {

// Thread-safe. docs/deployment.md lists the metrics.
class Metrics {
 public:
  Metrics();
  Metrics(const Metrics&) = delete;
  Metrics& operator=(const Metrics&) = delete;
  ~Metrics();

  // Labels must come from a small set, never from a client.
  void CountCall(const std::string& method, const std::string& code, double seconds);
  void CountResponse(const std::string& route, int status);

  // A value that is read at each scrape. It is a counter if its name ends in "_total". Not
  // thread-safe.
  void Observe(const std::string& name, const std::string& help, std::function<double()> read);

  // In Prometheus's text format.
  std::string Text() const;

 private:
  struct Families;

  std::unique_ptr<Families> families_;
};

}  // namespace batten::telemetry

#endif  // SERVER_TELEMETRY_METRICS_H_
