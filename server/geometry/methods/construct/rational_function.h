// Rational functions of a complex variable, in exact arithmetic. Only that can tell which factors
// cancel, and so which poles are real.

#ifndef SERVER_GEOMETRY_METHODS_CONSTRUCT_RATIONAL_FUNCTION_H_
#define SERVER_GEOMETRY_METHODS_CONSTRUCT_RATIONAL_FUNCTION_H_

#include <boost/multiprecision/cpp_int.hpp>
#include <complex>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace batten::construct {

// A polynomial in s whose coefficients are complex, with fractions for their parts.
class ExactPolynomial {
 public:
  using Fraction = boost::multiprecision::number<boost::multiprecision::cpp_rational_backend,
                                                 boost::multiprecision::et_off>;
  struct Number {
    Fraction real;
    Fraction imaginary;
  };

  // By rising power.
  explicit ExactPolynomial(std::vector<Number> coefficients = {});

  // -1 for the polynomial 0.
  int degree() const { return static_cast<int>(coefficients_.size()) - 1; }
  // Of the longest numerator or denominator.
  size_t bits() const;
  std::vector<std::complex<double>> Rounded() const;

  ExactPolynomial Derivative() const;
  // The quotient, without the remainder. Requires a divisor that is not 0.
  friend ExactPolynomial operator/(const ExactPolynomial& a, const ExactPolynomial& b) {
    return a.Divide(b).first;
  }
  friend ExactPolynomial operator*(const ExactPolynomial& a, const ExactPolynomial& b);
  friend ExactPolynomial operator+(const ExactPolynomial& a, const ExactPolynomial& b);
  friend ExactPolynomial operator-(const ExactPolynomial& a, const ExactPolynomial& b);
  // The greatest, with 1 as its leading coefficient.
  friend ExactPolynomial CommonDivisor(ExactPolynomial a, ExactPolynomial b);
  // As a constant. Requires that there is one.
  ExactPolynomial Leading() const { return ExactPolynomial({coefficients_.back()}); }

 private:
  std::pair<ExactPolynomial, ExactPolynomial> Divide(const ExactPolynomial& divisor) const;

  std::vector<Number> coefficients_;
};

// A ratio in lowest terms, whose denominator has 1 as its leading coefficient.
class RationalFunction {
 public:
  // Reads what MinimalSurface in construct.proto describes. Errors name the place in the text.
  static absl::StatusOr<RationalFunction> Parse(std::string_view text);

  explicit RationalFunction(double real = 0, double imaginary = 0);
  // Requires a denominator that is not 0.
  RationalFunction(const ExactPolynomial& numerator, const ExactPolynomial& denominator);

  const ExactPolynomial& numerator() const { return numerator_; }
  const ExactPolynomial& denominator() const { return denominator_; }
  int degree() const { return std::max(numerator_.degree(), denominator_.degree()); }
  bool is_zero() const { return numerator_.degree() < 0; }

  RationalFunction Derivative() const;
  friend RationalFunction operator+(const RationalFunction& a, const RationalFunction& b);
  friend RationalFunction operator-(const RationalFunction& a, const RationalFunction& b);
  friend RationalFunction operator*(const RationalFunction& a, const RationalFunction& b);
  // Requires a divisor that is not 0.
  friend RationalFunction operator/(const RationalFunction& a, const RationalFunction& b);

 private:
  ExactPolynomial numerator_;
  ExactPolynomial denominator_;
};

}  // namespace batten::construct

#endif  // SERVER_GEOMETRY_METHODS_CONSTRUCT_RATIONAL_FUNCTION_H_
