#ifndef SERVER_KINDS_EDITS_EDITOR_H_
#define SERVER_KINDS_EDITS_EDITOR_H_

#include "batten/v1/edit.pb.h"
#include "server/kinds/model.h"

namespace batten {

// Changes a copy of one model. Content::OpenEditor picks the subclass.
class Editor {
 public:
  Editor() = default;
  Editor(const Editor&) = delete;
  Editor& operator=(const Editor&) = delete;
  virtual ~Editor() = default;

  // Requires an action that suits the model's abilities. Returns how far the result may be from the
  // exact one. Errors name the field, from the operation down.
  virtual absl::StatusOr<double> Apply(const v1::EditOperation& operation) = 0;

  // The model after all the operations, without its site.
  virtual absl::StatusOr<Model> Finish() = 0;
};

}  // namespace batten

#endif  // SERVER_KINDS_EDITS_EDITOR_H_
