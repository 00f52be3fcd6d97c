#include "server/formats/step/entity_writer.h"

#include <bit>
#include "absl/strings/str_join.h"
#include "server/formats/text.h"

namespace batten::formats::step {

std::string ListOf(std::span<const Ref> entities) {
  return entities.empty() ? "()" : "(#" + absl::StrJoin(entities, ",#") + ")";
}

std::string Real(double value) {
  std::string text;
  AppendNumber(text, value + 0.0);
  const size_t exponent = std::min(text.find('e'), text.size());
  if (exponent < text.size()) text[exponent] = 'E';
  if (text.find('.') == std::string::npos) text.insert(exponent, ".");
  return text;
}

std::string Literal(std::string_view text) {
  std::string out = "'";
  for (size_t i = 0; i < text.size();) {
    const auto first = static_cast<unsigned char>(text[i++]);
    if (first >= ' ' && first < 0x7F) {
      out.append(first == '\'' || first == '\\' ? 2 : 1, static_cast<char>(first));
      continue;
    }
    // The leading ones of a first byte count the character's bytes.
    const int bytes = std::countl_one(first);
    uint32_t code = first & (0x7FU >> bytes);
    for (int k = 1; k < bytes && i < text.size(); ++k)
      code = code << 6 | (static_cast<unsigned char>(text[i++]) & 0x3FU);
    out += code > 0xFFFF ? absl::StrFormat(R"(\X4\%08X\X0\)", code)
                         : absl::StrFormat(R"(\X2\%04X\X0\)", code);
  }
  return out + "'";
}

EntityWriter::EntityWriter(Ref first) : next_(first) {
  const Ref application = Add("APPLICATION_CONTEXT('automotive design')");
  Add("APPLICATION_PROTOCOL_DEFINITION('international standard','automotive_design',2000,#%d)",
      application);
  product_context_ = Add("PRODUCT_CONTEXT('',#%d,'mechanical')", application);
  definition_context_ =
      Add("PRODUCT_DEFINITION_CONTEXT('part definition',#%d,'design')", application);
}

void EntityWriter::Copy(Ref number, std::string_view text) {
  absl::StrAppendFormat(&data_, "#%d=%s;\n", number, text);
}

Ref EntityWriter::AddProduct(std::string_view name, Ref representation) {
  const Ref product =
      Add("PRODUCT(%s,%s,'',(#%d))", Literal(name), Literal(name), product_context_);
  Add("PRODUCT_RELATED_PRODUCT_CATEGORY('part',$,(#%d))", product);
  const Ref formation = Add("PRODUCT_DEFINITION_FORMATION('','',#%d)", product);
  const Ref definition =
      Add("PRODUCT_DEFINITION('design','',#%d,#%d)", formation, definition_context_);
  const Ref shape = Add("PRODUCT_DEFINITION_SHAPE('','',#%d)", definition);
  Add("SHAPE_DEFINITION_REPRESENTATION(#%d,#%d)", shape, representation);
  return definition;
}

void EntityWriter::AddStyles(std::span<const Ref> styled_items, Ref context) {
  if (!styled_items.empty())
    Add("MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION('',%s,#%d)", ListOf(styled_items),
        context);
}

// It has no date, so that equal models give equal files.
std::string EntityWriter::Finish(std::string_view name) && {
  data_.insert(
      0, absl::StrFormat(
             "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\n"
             "FILE_NAME(%s,'',(''),(''),'Batten " BATTEN_VERSION "','Batten','');\n"
             "FILE_SCHEMA(('AUTOMOTIVE_DESIGN { 1 0 10303 214 1 1 1 1 }'));\nENDSEC;\nDATA;\n",
             Literal(name)));
  data_ += "ENDSEC;\nEND-ISO-10303-21;\n";
  return std::move(data_);
}

}  // namespace batten::formats::step
