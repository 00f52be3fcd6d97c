// Reads the reference values, from BATTEN_REFERENCE_DATA if that is set.

#ifndef TESTS_REFERENCE_REFERENCE_H_
#define TESTS_REFERENCE_REFERENCE_H_

#include <nlohmann/json.hpp>
#include <span>
#include <string>
#include <vector>

namespace batten::test {

nlohmann::json ReadReference(const std::string& file);

// The numbers of a list, or of a list of lists row by row.
std::vector<double> Flatten(const nlohmann::json& numbers);

// Requires |actual - expected| <= tolerance * max(1, |expected|) for each number.
void ExpectMatch(std::span<const double> actual, const nlohmann::json& expected, double tolerance);

// The lengths of nested arrays, outermost first.
std::vector<size_t> ShapeOf(const nlohmann::json& nested);

}  // namespace batten::test

#endif  // TESTS_REFERENCE_REFERENCE_H_
