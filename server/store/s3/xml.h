#ifndef SERVER_STORE_S3_XML_H_
#define SERVER_STORE_S3_XML_H_

#include <boost/property_tree/ptree.hpp>
#include <boost/property_tree/xml_parser.hpp>
#include <sstream>
#include <string>

namespace batten::s3 {

// Empty unless the text is well formed.
inline boost::property_tree::ptree ParseXml(const std::string& text) {
  boost::property_tree::ptree tree;
  std::istringstream stream(text);
  try {
    boost::property_tree::read_xml(stream, tree);
  } catch (const boost::property_tree::ptree_error&) {
    tree.clear();
  }
  return tree;
}

}  // namespace batten::s3

#endif  // SERVER_STORE_S3_XML_H_
