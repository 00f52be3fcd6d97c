#include "tests/reference/reference.h"

#include <gtest/gtest.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>

namespace batten::test {

nlohmann::json ReadReference(const std::string& file) {
  const char* folder = std::getenv("BATTEN_REFERENCE_DATA");
  const bool replaced =
      folder != nullptr && std::filesystem::exists(std::filesystem::path(folder) / file);
  return nlohmann::json::parse(std::ifstream(
      std::filesystem::path(replaced ? folder : BATTEN_DEFAULT_REFERENCE_DATA) / file));
}

std::vector<double> Flatten(const nlohmann::json& numbers) {
  if (!numbers.is_array()) return {numbers.get<double>()};
  std::vector<double> all;
  for (const nlohmann::json& item : numbers)
    std::ranges::copy(Flatten(item), std::back_inserter(all));
  return all;
}

void ExpectMatch(std::span<const double> actual, const nlohmann::json& expected, double tolerance) {
  const std::vector<double> numbers = Flatten(expected);
  ASSERT_EQ(actual.size(), numbers.size());
  for (size_t i = 0; i < numbers.size(); ++i) {
    ASSERT_NEAR(actual[i], numbers[i], tolerance * std::max(1.0, std::abs(numbers[i])))
        << "at " << i;
  }
}

std::vector<size_t> ShapeOf(const nlohmann::json& nested) {
  std::vector<size_t> shape;
  for (const nlohmann::json* level = &nested; level->is_array(); level = &level->front())
    shape.push_back(level->size());
  return shape;
}

}  // namespace batten::test
