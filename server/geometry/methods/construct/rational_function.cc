#include "server/geometry/methods/construct/rational_function.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "absl/strings/ascii.h"
#include "kernels/base/job.h"
#include "kernels/base/status.h"
#include "server/geometry/formula/formula.h"

namespace batten::construct {
namespace {

using Fraction = ExactPolynomial::Fraction;
using Number = ExactPolynomial::Number;

// Of a typed function. NURBS stop at degree 31, and the time of Euclid's algorithm grows steeply.
constexpr int kMostTypedDegree = 32;
constexpr size_t kMostTypedBits = 2048;
constexpr int kMostNesting = 100;

Number Times(const Number& a, const Number& b) {
  Checkpoint();
  return {a.real * b.real - a.imaginary * b.imaginary, a.real * b.imaginary + a.imaginary * b.real};
}

void AddTo(Number& sum, const Number& term, int sign = 1) {
  sum.real += sign * term.real;
  sum.imaginary += sign * term.imaginary;
}

ExactPolynomial ConstantPolynomial(const Fraction& real) { return ExactPolynomial({{real, 0}}); }

class RationalParser {
 public:
  explicit RationalParser(std::string_view text) : text_(text), rest_(text) {}

  absl::StatusOr<RationalFunction> Whole() {
    ASSIGN_OR_RETURN(RationalFunction sum, Sum());
    if (!rest_.empty()) return Fault("an operator, such as *, is missing");
    return sum;
  }

 private:
  using Result = absl::StatusOr<RationalFunction>;

  absl::Status Fault(const char* what) const {
    return InvalidArgument("%s at character %d of %s", what, text_.size() - rest_.size() + 1,
                           Quoted(text_));
  }

  bool Take(std::string_view word) {
    while (!rest_.empty() && absl::ascii_isspace(rest_[0])) rest_.remove_prefix(1);
    if (!rest_.starts_with(word)) return false;
    // "sin" does not start with the word "s".
    if (!word.empty() && absl::ascii_isalpha(word[0]) && rest_.size() > word.size() &&
        absl::ascii_isalpha(rest_[word.size()]))
      return false;
    rest_.remove_prefix(word.size());
    return true;
  }

  Result Checked(RationalFunction function) const {
    if (function.degree() > kMostTypedDegree) return Fault("the degree is past the limit of 32");
    if (std::max(function.numerator().bits(), function.denominator().bits()) > kMostTypedBits)
      return Fault("the numbers have too many digits");
    return function;
  }

  Result Sum() {
    ASSIGN_OR_RETURN(RationalFunction sum, Product());
    for (bool plus = Take("+"); plus || Take("-"); plus = Take("+")) {
      ASSIGN_OR_RETURN(const RationalFunction term, Product());
      ASSIGN_OR_RETURN(sum, Checked(plus ? sum + term : sum - term));
    }
    return sum;
  }

  Result Product() {
    ASSIGN_OR_RETURN(RationalFunction product, Signed());
    for (bool times = Take("*"); times || Take("/"); times = Take("*")) {
      ASSIGN_OR_RETURN(const RationalFunction factor, Signed());
      if (!times && factor.is_zero()) return Fault("there is a division by 0");
      ASSIGN_OR_RETURN(product, Checked(times ? product * factor : product / factor));
    }
    return product;
  }

  Result Signed() {
    if (++depth_ > kMostNesting) return Fault("brackets and signs nest too deeply");
    const bool minus = Take("-");
    ASSIGN_OR_RETURN(const RationalFunction value, minus || Take("+") ? Signed() : Power());
    --depth_;
    return minus ? RationalFunction() - value : value;
  }

  // NaN unless it is a real number.
  static double RealOf(const RationalFunction& function) {
    if (function.is_zero()) return 0;
    const std::complex<double> value = function.numerator().Rounded()[0];
    return function.degree() == 0 && value.imag() == 0 ? value.real() : NAN;
  }

  Result Power() {
    ASSIGN_OR_RETURN(RationalFunction base, Atom());
    if (!Take("^") && !Take("**")) return base;
    ASSIGN_OR_RETURN(const RationalFunction exponent, Signed());
    const double count = RealOf(exponent);
    if (count != std::round(count) || std::abs(count) > 1000)
      return Fault("a power must be a whole number within 1000, for the function to be rational,");
    if (count < 0 && base.is_zero()) return Fault("there is a division by 0");
    RationalFunction power(1);
    for (int i = 0; i < std::abs(count); ++i) {
      ASSIGN_OR_RETURN(power, Checked(count > 0 ? power * base : power / base));
    }
    return power;
  }

  Result Atom() {
    if (Take("s"))
      return RationalFunction(ExactPolynomial({{0, 0}, {1, 0}}), ConstantPolynomial(1));
    if (Take("i")) return RationalFunction(0, 1);
    if (Take("pi")) return RationalFunction(std::numbers::pi);
    const bool root = Take("sqrt");
    if (!Take("(")) return root ? Result(Fault("a bracket is missing")) : Decimal();
    ASSIGN_OR_RETURN(RationalFunction inner, Sum());
    if (!Take(")")) return Fault("a closing bracket is missing");
    if (!root) return inner;
    const double value = std::sqrt(RealOf(inner));
    if (!std::isfinite(value)) return Fault("sqrt takes only a number that is not negative");
    return RationalFunction(value);
  }

  // Reads digits onto the end of `number`, and returns how many.
  int Digits(Fraction& number) {
    int count = 0;
    for (; !rest_.empty() && absl::ascii_isdigit(rest_[0]); rest_.remove_prefix(1), ++count)
      number = 10 * number + (rest_[0] - '0');
    return count;
  }

  Result Decimal() {
    Fraction number;
    const int whole = Digits(number);
    const int decimals = rest_.starts_with('.') && Take(".") ? Digits(number) : 0;
    if (whole + decimals == 0)
      return Fault(
          "the function must be rational: a number, s, i, pi, sqrt or a bracket is expected");
    int shift = -decimals;
    if (rest_.starts_with('e') || rest_.starts_with('E')) {
      rest_.remove_prefix(1);
      const int sign = !Take("+") && Take("-") ? -1 : 1;
      Fraction exponent;
      if (Digits(exponent) == 0 || exponent > 100)
        return Fault("an exponent within 100 is expected");
      shift += sign * static_cast<int>(exponent.convert_to<double>());
    }
    for (int i = 0; i < std::abs(shift); ++i) number = shift > 0 ? number * 10 : number / 10;
    return Checked({ConstantPolynomial(number), ConstantPolynomial(1)});
  }

  std::string_view text_;
  std::string_view rest_;
  int depth_ = 0;
};

}  // namespace

ExactPolynomial::ExactPolynomial(std::vector<Number> coefficients)
    : coefficients_(std::move(coefficients)) {
  while (!coefficients_.empty() && coefficients_.back().real == 0 &&
         coefficients_.back().imaginary == 0)
    coefficients_.pop_back();
}

size_t ExactPolynomial::bits() const {
  size_t most = 0;
  for (const Number& number : coefficients_) {
    for (const Fraction* part : {&number.real, &number.imaginary})
      most = std::max<size_t>(most, msb(abs(numerator(*part)) + denominator(*part)));
  }
  return most;
}

std::vector<std::complex<double>> ExactPolynomial::Rounded() const {
  std::vector<std::complex<double>> rounded;
  rounded.reserve(coefficients_.size());
  for (const Number& number : coefficients_)
    rounded.emplace_back(number.real.convert_to<double>(), number.imaginary.convert_to<double>());
  return rounded;
}

ExactPolynomial ExactPolynomial::Derivative() const {
  std::vector<Number> lower;
  for (int power = 1; power <= degree(); ++power)
    lower.push_back(Times(coefficients_[power], {power, 0}));
  return ExactPolynomial(std::move(lower));
}

std::pair<ExactPolynomial, ExactPolynomial> ExactPolynomial::Divide(
    const ExactPolynomial& divisor) const {
  const Number& lead = divisor.coefficients_.back();
  const Fraction norm = lead.real * lead.real + lead.imaginary * lead.imaginary;
  const Number inverse{lead.real / norm, -lead.imaginary / norm};
  std::vector<Number> rest = coefficients_;
  std::vector<Number> quotient(std::max(degree() - divisor.degree() + 1, 0));
  for (int power = degree() - divisor.degree(); power >= 0; --power) {
    quotient[power] = Times(rest[power + divisor.degree()], inverse);
    for (int i = 0; i <= divisor.degree(); ++i)
      AddTo(rest[power + i], Times(quotient[power], divisor.coefficients_[i]), -1);
  }
  return {ExactPolynomial(std::move(quotient)), ExactPolynomial(std::move(rest))};
}

ExactPolynomial operator*(const ExactPolynomial& a, const ExactPolynomial& b) {
  std::vector<Number> product(a.coefficients_.size() + b.coefficients_.size());
  for (int i = 0; i <= a.degree(); ++i) {
    for (int j = 0; j <= b.degree(); ++j)
      AddTo(product[i + j], Times(a.coefficients_[i], b.coefficients_[j]));
  }
  return ExactPolynomial(std::move(product));
}

ExactPolynomial operator+(const ExactPolynomial& a, const ExactPolynomial& b) {
  std::vector<Number> sum = a.coefficients_;
  sum.resize(std::max(sum.size(), b.coefficients_.size()));
  for (int i = 0; i <= b.degree(); ++i) AddTo(sum[i], b.coefficients_[i]);
  return ExactPolynomial(std::move(sum));
}

ExactPolynomial operator-(const ExactPolynomial& a, const ExactPolynomial& b) {
  return a + ConstantPolynomial(-1) * b;
}

// Euclid's algorithm. Scaling each remainder keeps its fractions short.
ExactPolynomial CommonDivisor(ExactPolynomial a, ExactPolynomial b) {
  while (b.degree() >= 0) {
    b = b / b.Leading();
    a = a.Divide(b).second;
    std::swap(a, b);
  }
  return a.degree() < 0 ? a : a / a.Leading();
}

absl::StatusOr<RationalFunction> RationalFunction::Parse(std::string_view text) {
  if (text.size() > kMaxFormulaBytes)
    return TooLarge("a formula has over %d bytes", kMaxFormulaBytes);
  return RationalParser(text).Whole();
}

RationalFunction::RationalFunction(double real, double imaginary)
    : numerator_({{Fraction(real), Fraction(imaginary)}}), denominator_(ConstantPolynomial(1)) {}

RationalFunction::RationalFunction(const ExactPolynomial& numerator,
                                   const ExactPolynomial& denominator) {
  const ExactPolynomial divisor = CommonDivisor(numerator, denominator) * denominator.Leading();
  numerator_ = numerator / divisor;
  denominator_ = denominator / divisor;
}

RationalFunction RationalFunction::Derivative() const {
  return {numerator_.Derivative() * denominator_ - numerator_ * denominator_.Derivative(),
          denominator_ * denominator_};
}

RationalFunction operator+(const RationalFunction& a, const RationalFunction& b) {
  return {a.numerator_ * b.denominator_ + b.numerator_ * a.denominator_,
          a.denominator_ * b.denominator_};
}

RationalFunction operator-(const RationalFunction& a, const RationalFunction& b) {
  return a + RationalFunction(-1) * b;
}

RationalFunction operator*(const RationalFunction& a, const RationalFunction& b) {
  return {a.numerator_ * b.numerator_, a.denominator_ * b.denominator_};
}

RationalFunction operator/(const RationalFunction& a, const RationalFunction& b) {
  return {a.numerator_ * b.denominator_, a.denominator_ * b.numerator_};
}

}  // namespace batten::construct
