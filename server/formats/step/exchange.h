// The syntax of a STEP file (ISO 10303-21).

#ifndef SERVER_FORMATS_STEP_EXCHANGE_H_
#define SERVER_FORMATS_STEP_EXCHANGE_H_

#include <cstdint>
#include <initializer_list>
#include <optional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/inlined_vector.h"
#include "absl/functional/function_ref.h"
#include "kernels/base/status.h"
#include "server/base/hash_tables.h"

namespace batten::formats::step {

// Says that a file is damaged, or uses what this reader does not know. Nearly every step of reading
// may find that, so it is thrown, and Guarded makes it a status.
class Unreadable : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Runs `work`, and returns Unimplemented if it throws Unreadable.
absl::Status Guarded(absl::FunctionRef<absl::Status()> work);

class Entity;
class Exchange;
class Values;

// The names of an entity's types, from the most general.
using Lineage = std::initializer_list<std::string_view>;

class Value {
 public:
  Value(const Exchange& file, std::string_view text) : file_(&file), text_(text) {}

  bool is_unset() const { return text_ == "$" || text_ == "*"; }
  bool is_entity() const { return text_.starts_with('#'); }

  // These throw if the value is of another type. A number may be wrapped in the name of a measure.
  double Number() const;
  int Integer() const;
  bool Boolean() const;
  // Without its dots.
  std::string_view Enumeration() const;
  Entity Referent() const;
  // None if it is unset.
  Values Items() const;
  // Reads a list of numbers into `numbers`, which must have room, and returns how many there are.
  size_t Numbers(std::span<double> numbers) const;

  // A string in UTF-8 that is safe to print; or empty if it is no string.
  std::string Text() const;

 private:
  [[noreturn]] void Refuse(const char* wanted) const;

  const Exchange* file_;
  std::string_view text_;
};

// The items of a list, or an entity's attributes.
class Values : public absl::InlinedVector<Value, 8> {
 public:
  // Throws if there are too few.
  // NOLINTNEXTLINE(bugprone-derived-method-shadowing-base-method): it hides the unchecked one.
  const Value& operator[](size_t index) const;
};

// An instance. A complex one has a record for each of its types, and a simple one a single record.
class Entity {
 public:
  Entity(const Exchange& file, uint32_t index) : file_(&file), index_(index) {}

  // Its place among the file's entities, and its number there.
  uint32_t index() const { return index_; }
  uint32_t id() const;
  // Empty for a complex one.
  std::string_view type() const;

  // Whether it is of exactly that type, or has a record of it.
  bool Is(std::string_view type) const;
  bool IsAny(Lineage types) const;
  // Whether the name of one of its types holds one of these words.
  bool Mentions(Lineage words) const;

  // All of a simple entity's attributes; or those of a complex one's records of these types.
  Values Attributes(Lineage records = {}) const;

  // As it is written, between its number and its semicolon.
  std::string_view text() const;
  // Those that it refers to, and that the file has.
  std::vector<Entity> Referents() const;

  [[noreturn]] void Refuse(std::string_view why) const;
  // For an entity of a type that is not read in its place, such as "a surface".
  [[noreturn]] void RefuseAs(std::string_view role) const;

 private:
  friend class Exchange;

  // Calls visit(type, parameters) for each record of a complex entity, until that returns true.
  bool AnyRecord(absl::FunctionRef<bool(std::string_view, std::string_view)> visit) const;

  const Exchange* file_;
  uint32_t index_;
};

// A file's entities, found in one parallel pass. Their attributes are parsed only when asked for.
// Immutable, so thread-safe.
class Exchange {
 public:
  // `text` must be UTF-8, and outlive this. Throws Unreadable.
  explicit Exchange(std::string_view text);
  Exchange(const Exchange&) = delete;
  Exchange& operator=(const Exchange&) = delete;
  ~Exchange() = default;

  // The entities of any of these types, in the file's order.
  std::vector<Entity> All(Lineage types) const;

  std::optional<Entity> WithId(uint64_t id) const;

 private:
  friend class Entity;

  struct Instance {
    uint32_t id;
    // In the text: from its type, or its opening bracket, to its semicolon.
    uint32_t start;
    uint32_t size;
    uint32_t type_size;
  };
  struct Stretch;

  void Scan(size_t limit, Stretch& stretch) const;
  void Index();

  std::string_view text_;
  std::vector<Instance> instances_;
  HashMap<std::string_view, std::vector<uint32_t>> by_type_;
  // From an id to its index plus 1: the first if the ids are dense, else the second.
  std::vector<uint32_t> dense_;
  HashMap<uint32_t, uint32_t> sparse_;
};

}  // namespace batten::formats::step

#endif  // SERVER_FORMATS_STEP_EXCHANGE_H_
