#ifndef TESTS_CAD_SOLIDS_H_
#define TESTS_CAD_SOLIDS_H_

#include <TopoDS_Shape.hxx>
#include <string>

namespace batten::test {

// A valid solid of a kind that is hard to mesh, with sizes and a pose drawn from the seed. For the
// kind "plate" the seed is the number of holes.
TopoDS_Shape MakeSolid(const std::string& kind, int seed);

// In inches: a red base with a green face, and two nested instances of a pin, one of them blue.
void WriteAssembly(const std::string& path);

}  // namespace batten::test

#endif  // TESTS_CAD_SOLIDS_H_
