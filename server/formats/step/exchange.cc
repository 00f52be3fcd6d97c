#include "server/formats/step/exchange.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "absl/strings/ascii.h"
#include "kernels/base/job.h"
#include "server/base/parallel.h"
#include "server/formats/step/strings.h"
#include "server/formats/text.h"

namespace batten::formats::step {
namespace {

constexpr size_t kStretchBytes = size_t{1} << 18;
constexpr size_t kMostNameBytes = 256;

bool IsBlank(char c) { return static_cast<unsigned char>(c) <= ' '; }
bool IsNamePart(char c) { return absl::ascii_isalnum(c) || c == '_' || c == '-' || c == '!'; }

// Past blanks and comments.
size_t SkipBlanks(std::string_view text, size_t at) {
  while (at < text.size()) {
    if (IsBlank(text[at])) {
      ++at;
    } else if (text[at] == '/' && text.substr(at, 2) == "/*") {
      at = std::min(text.find("*/", at + 2), text.size() - 2) + 2;
    } else {
      break;
    }
  }
  return at;
}

// Past a string or comment that starts here; or else past one character. A doubled quote inside a
// string reads as the end of one and the start of the next, which comes to the same.
size_t SkipOpaque(std::string_view text, size_t at) {
  if (text[at] != '\'') return std::max(SkipBlanks(text, at), at + 1);
  return std::min(text.find('\'', at + 1), text.size() - 1) + 1;
}

constexpr std::array<bool, 256> SetOf(std::string_view members) {
  std::array<bool, 256> set{};
  for (const char c : members) set[static_cast<unsigned char>(c)] = true;
  return set;
}

size_t FindAny(const std::array<bool, 256>& set, std::string_view text, size_t at) {
  while (at < text.size() && !set[static_cast<unsigned char>(text[at])]) ++at;
  return at;
}

// The semicolon that ends a statement, or the end of the text.
size_t EndOfStatement(std::string_view text, size_t at) {
  static constexpr auto kStops = SetOf(";'/");
  while ((at = FindAny(kStops, text, at)) < text.size() && text[at] != ';')
    at = SkipOpaque(text, at);
  return at;
}

// The comma or closing bracket that ends a value, or the end of the text.
size_t EndOfValue(std::string_view text, size_t at) {
  static constexpr auto kStops = SetOf(",()'/");
  for (size_t depth = 0; (at = FindAny(kStops, text, at)) < text.size();) {
    const char c = text[at];
    if (depth == 0 && (c == ',' || c == ')')) break;
    if (c == '(') ++depth;
    if (c == ')') --depth;
    at = c == '\'' || c == '/' ? SkipOpaque(text, at) : at + 1;
  }
  return at;
}

std::string_view Trimmed(std::string_view value) {
  while (!value.empty() && IsBlank(value.back())) value.remove_suffix(1);
  if (!value.ends_with("*/") || value.starts_with('\'')) return value;
  value = value.substr(0, value.find("/*"));
  while (!value.empty() && IsBlank(value.back())) value.remove_suffix(1);
  return value;
}

// Appends the values in the brackets with which `text` starts.
void Split(const Exchange& file, std::string_view text, Values& values) {
  Pace(std::ssize(text));
  size_t at = SkipBlanks(text, 0);
  if (at == text.size() || text[at] != '(') throw Unreadable("a list is missing");
  at = SkipBlanks(text, at + 1);
  if (at < text.size() && text[at] == ')') return;
  while (true) {
    const size_t end = EndOfValue(text, at);
    if (end == text.size()) throw Unreadable("a list is not closed");
    values.emplace_back(file, Trimmed(text.substr(at, end - at)));
    if (text[end] == ')') return;
    at = SkipBlanks(text, end + 1);
  }
}

size_t NameSize(std::string_view text) {
  return std::ranges::find_if_not(text, IsNamePart) - text.begin();
}

// The start of a line after `at` that looks like the start of an entity. It may be inside a string
// or a comment.
size_t LikelyStart(std::string_view text, size_t at) {
  for (; (at = text.find(';', at)) != std::string_view::npos; ++at) {
    const size_t next = std::find_if_not(text.begin() + at + 1, text.end(), IsBlank) - text.begin();
    if (next < text.size() && text[next] == '#') return next;
  }
  return text.size();
}

}  // namespace

absl::Status Guarded(absl::FunctionRef<absl::Status()> work) {
  try {
    return work();
  } catch (const Unreadable& error) {
    return absl::UnimplementedError(error.what());
  }
}

const Value& Values::operator[](size_t index) const {
  if (index >= size()) throw Unreadable("an entity has too few attributes");
  return data()[index];
}

void Value::Refuse(const char* wanted) const {
  throw Unreadable(
      absl::StrFormat("%s stands where %s should", Quoted(text_.substr(0, 40)), wanted));
}

double Value::Number() const {
  double number = 0;
  const char* first = std::to_address(text_.begin());
  if (const auto [end, error] = std::from_chars(first, first + text_.size(), number);
      error == std::errc() && end == first + text_.size() && std::isfinite(number))
    return number;
  std::string_view plain = text_;
  if (text_.ends_with(')')) {
    Values inner;
    Split(*file_, text_.substr(NameSize(text_)), inner);
    plain = inner[0].text_;
  }
  // Lines may be broken anywhere.
  std::string joined(plain);
  std::erase_if(joined, [](char c) { return c == '\n' || c == '\r'; });
  number = ParseNumber(joined).value_or(NAN);
  if (!std::isfinite(number)) Refuse("a number");
  return number;
}

int Value::Integer() const {
  const double number = Number();
  if (!(std::abs(number) < 1e9) || number != std::floor(number)) Refuse("an integer");
  return static_cast<int>(number);
}

bool Value::Boolean() const {
  if (text_ != ".T." && text_ != ".F.") Refuse(".T. or .F.");
  return text_ == ".T.";
}

std::string_view Value::Enumeration() const {
  if (text_.size() < 3 || !text_.starts_with('.') || !text_.ends_with('.'))
    Refuse("a word between dots");
  return text_.substr(1, text_.size() - 2);
}

Entity Value::Referent() const {
  if (!is_entity()) Refuse("an entity");
  uint64_t id = 0;
  const char* first = std::to_address(text_.begin());
  const auto [end, error] = std::from_chars(first + 1, first + text_.size(), id);
  if (error != std::errc() || end != first + text_.size()) Refuse("an entity");
  if (const std::optional<Entity> entity = file_->WithId(id)) return *entity;
  throw Unreadable(absl::StrFormat("it refers to #%d, which it does not have", id));
}

Values Value::Items() const {
  Values items;
  if (!is_unset()) Split(*file_, text_, items);
  return items;
}

size_t Value::Numbers(std::span<double> numbers) const {
  const Values items = Items();
  if (items.size() > numbers.size()) Refuse("a shorter list");
  std::ranges::transform(items, numbers.begin(), &Value::Number);
  return items.size();
}

std::string Value::Text() const {
  const size_t last = text_.rfind('\'');
  if (!text_.starts_with('\'') || last == 0) return "";
  return Printable(Unescaped(text_.substr(1, std::min(last - 1, 16 * kMostNameBytes))),
                   kMostNameBytes);
}

uint32_t Entity::id() const { return file_->instances_[index_].id; }

std::string_view Entity::text() const {
  const Exchange::Instance& instance = file_->instances_[index_];
  return {file_->text_.data() + instance.start, instance.size};
}

std::string_view Entity::type() const {
  return text().substr(0, file_->instances_[index_].type_size);
}

bool Entity::AnyRecord(absl::FunctionRef<bool(std::string_view, std::string_view)> visit) const {
  const std::string_view whole = text();
  Pace(std::ssize(whole));
  for (size_t at = SkipBlanks(whole, 1); at < whole.size() && whole[at] != ')';) {
    const std::string_view name = whole.substr(at, NameSize(whole.substr(at)));
    const size_t open = SkipBlanks(whole, at + name.size());
    if (name.empty() || open == whole.size() || whole[open] != '(')
      Refuse("its syntax is not valid");
    if (visit(name, whole.substr(open))) return true;
    at = open;
    do {
      at = EndOfValue(whole, at + 1);
    } while (at < whole.size() && whole[at] == ',');
    at = SkipBlanks(whole, at + 1);
  }
  return false;
}

bool Entity::Is(std::string_view type) const { return IsAny({type}); }

bool Entity::IsAny(Lineage types) const {
  const auto is_wanted = [&](std::string_view name, std::string_view /*parameters*/) {
    return std::ranges::find(types, name) != types.end();
  };
  return type().empty() ? AnyRecord(is_wanted) : is_wanted(type(), {});
}

bool Entity::Mentions(Lineage words) const {
  const auto has_word = [&](std::string_view name, std::string_view /*parameters*/) {
    return std::ranges::any_of(
        words, [&](std::string_view word) { return name.find(word) != std::string_view::npos; });
  };
  return type().empty() ? AnyRecord(has_word) : has_word(type(), {});
}

Values Entity::Attributes(Lineage records) const {
  Values values;
  if (!type().empty()) {
    Split(*file_, text().substr(type().size()), values);
    return values;
  }
  for (const std::string_view wanted : records) {
    AnyRecord([&](std::string_view name, std::string_view parameters) {
      if (name == wanted) Split(*file_, parameters, values);
      return name == wanted;
    });
  }
  return values;
}

std::vector<Entity> Entity::Referents() const {
  const std::string_view whole = text();
  Pace(std::ssize(whole));
  std::vector<Entity> referents;
  for (size_t at = 0; at < whole.size(); at = SkipOpaque(whole, at)) {
    if (whole[at] != '#') continue;
    uint64_t id = 0;
    std::from_chars(&whole[at] + 1, std::to_address(whole.end()), id);
    if (const std::optional<Entity> entity = file_->WithId(id)) referents.push_back(*entity);
  }
  return referents;
}

void Entity::Refuse(std::string_view why) const {
  throw Unreadable(absl::StrFormat("#%d: %s", id(), why));
}

void Entity::RefuseAs(std::string_view role) const {
  Refuse(absl::StrFormat("%s is not read as %s",
                         type().empty() ? "this complex entity" : Printable(type(), 80), role));
}

// The statements that start in one part of the text.
struct Exchange::Stretch {
  size_t start = 0;
  // Where the next one starts.
  size_t end = 0;
  std::vector<Instance> instances;
  HashMap<std::string_view, std::vector<uint32_t>> by_type;
  bool is_last = false;
  std::string fault;
};

void Exchange::Scan(size_t limit, Stretch& stretch) const {
  size_t at = stretch.start;
  for (size_t end = 0; (at = SkipBlanks(text_, at)) < limit; at = end + 1) {
    Pace(100);
    end = EndOfStatement(text_, at);
    if (text_[at] != '#') {
      stretch.is_last = text_.substr(at).starts_with("END-ISO-10303-21");
      if (stretch.is_last) return;
      continue;
    }
    uint32_t id = 0;
    const auto [past, error] = std::from_chars(&text_[at] + 1, std::to_address(text_.end()), id);
    const size_t equals = SkipBlanks(text_, past - text_.data());
    const size_t start = SkipBlanks(text_, equals + 1);
    if (error != std::errc() || start >= end || text_[equals] != '=') {
      stretch.fault = absl::StrFormat("the entity at byte %d has no valid number", at);
      return;
    }
    const std::string_view type = text_.substr(start, NameSize(text_.substr(start, end - start)));
    if (!type.empty())
      stretch.by_type[type].push_back(static_cast<uint32_t>(stretch.instances.size()));
    stretch.instances.push_back({id, static_cast<uint32_t>(start),
                                 static_cast<uint32_t>(end - start),
                                 static_cast<uint32_t>(type.size())});
  }
  stretch.end = at;
}

// Each stretch is scanned from a guess at where an entity starts. The guess was right if the
// stretch before ends there; if not, it is scanned again.
Exchange::Exchange(std::string_view text) : text_(text) {
  if (text.size() > UINT32_MAX) throw Unreadable("it is over 4 GiB");
  if (!text.substr(SkipBlanks(text, 0)).starts_with("ISO-10303-21"))
    throw Unreadable("it does not start with ISO-10303-21");
  std::vector<size_t> starts = {0};
  while (starts.back() < text.size())
    starts.push_back(LikelyStart(text, starts.back() + kStretchBytes));
  std::vector<Stretch> stretches(starts.size() - 1);
  const absl::Status status = ParallelFor(stretches.size(), [&](size_t i) {
    stretches[i].start = starts[i];
    Scan(starts[i + 1], stretches[i]);
    return absl::OkStatus();
  });
  if (!status.ok()) throw JobStopped(status);
  size_t count = 0;
  for (const Stretch& stretch : stretches) count += stretch.instances.size();
  instances_.reserve(count);
  size_t reached = 0;
  for (size_t i = 0; i < stretches.size(); ++i) {
    Stretch stretch = std::move(stretches[i]);
    if (stretch.start != reached) {
      stretch = {reached};
      Scan(starts[i + 1], stretch);
    }
    if (!stretch.fault.empty()) throw Unreadable(stretch.fault);
    for (const auto& [type, members] : stretch.by_type) {
      std::vector<uint32_t>& all = by_type_[type];
      for (const uint32_t member : members)
        all.push_back(static_cast<uint32_t>(instances_.size()) + member);
    }
    instances_.insert(instances_.end(), stretch.instances.begin(), stretch.instances.end());
    if (stretch.is_last) {
      Index();
      return;
    }
    reached = stretch.end;
  }
  throw Unreadable("it is cut off: END-ISO-10303-21 is missing");
}

void Exchange::Index() {
  const size_t most = instances_.empty() ? 0 : std::ranges::max(instances_, {}, &Instance::id).id;
  if (most < 16 * instances_.size() + 1000) dense_.resize(most + 1);
  for (uint32_t i = 0; i < instances_.size(); ++i) {
    Pace(10);
    uint32_t& slot = dense_.empty() ? sparse_[instances_[i].id] : dense_[instances_[i].id];
    if (slot != 0) throw Unreadable(absl::StrFormat("it has two entities #%d", instances_[i].id));
    slot = i + 1;
    if (instances_[i].type_size > 0) continue;
    Entity(*this, i).AnyRecord([&](std::string_view type, std::string_view /*parameters*/) {
      by_type_[type].push_back(i);
      return false;
    });
  }
}

std::optional<Entity> Exchange::WithId(uint64_t id) const {
  uint32_t slot = id < dense_.size() ? dense_[id] : 0;
  if (dense_.empty() && id <= UINT32_MAX) {
    if (const auto found = sparse_.find(static_cast<uint32_t>(id)); found != sparse_.end())
      slot = found->second;
  }
  return slot == 0 ? std::nullopt : std::optional(Entity(*this, slot - 1));
}

std::vector<Entity> Exchange::All(Lineage types) const {
  std::vector<Entity> all;
  for (const std::string_view type : types) {
    const auto found = by_type_.find(type);
    if (found == by_type_.end()) continue;
    for (const uint32_t index : found->second) all.emplace_back(*this, index);
  }
  std::ranges::sort(all, Paced(), &Entity::index);
  const auto repeated = std::ranges::unique(all, {}, &Entity::index);
  all.erase(repeated.begin(), repeated.end());
  return all;
}

}  // namespace batten::formats::step
