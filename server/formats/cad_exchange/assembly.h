#ifndef SERVER_FORMATS_CAD_EXCHANGE_ASSEMBLY_H_
#define SERVER_FORMATS_CAD_EXCHANGE_ASSEMBLY_H_

#include <string>

#include "batten/v1/model.pb.h"
#include "server/formats/cad_exchange/document.h"

namespace batten::cad {

// A boundary representation or, for a document without faces, its curves as NURBS. Parts without a
// name get `name`. Throws std::runtime_error if there is neither.
v1::Model ToModel(const Document& document, const std::string& name, bool keep_hidden);

}  // namespace batten::cad

#endif  // SERVER_FORMATS_CAD_EXCHANGE_ASSEMBLY_H_
