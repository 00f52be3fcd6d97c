// The one program that links OCCT, which it uses only to read files. Its output is a
// serialized v1::Model; see child_process.h.

#include <sys/prctl.h>
#include <unistd.h>

#include <OSD.hxx>
#include <Standard_ErrorHandler.hxx>
#include <Standard_Failure.hxx>
#include <Standard_OutOfMemory.hxx>
#include <csignal>
#include <cstdio>
#include <filesystem>

#include "kernels/base/status.h"
#include "server/formats/cad_exchange/assembly.h"
#include "server/formats/reader_protocol.h"

namespace batten::cad {
namespace {

int Read(const std::string& format, const std::filesystem::path& path, bool keep_hidden,
         int output) {
  try {
    OCC_CATCH_SIGNALS
    const Document document = ReadDocument(format, path);
    const v1::Model model = ToModel(document, Printable(path.stem().string(), 256), keep_hidden);
    // Freeing the document would take longer than sending it.
    _exit(model.SerializeToFileDescriptor(output) ? 0 : 1);
  } catch (const Standard_OutOfMemory&) {
    return kOutOfMemory;
  } catch (const std::bad_alloc&) {
    return kOutOfMemory;
  } catch (const Standard_Failure& failure) {
    dprintf(output, "it is damaged: the reader stopped with %s", failure.DynamicType()->Name());
  } catch (const std::exception& error) {
    dprintf(output, "%s", error.what());
  }
  // OCCT catches some failed allocations itself, and then reports something else.
  return errno == ENOMEM ? kOutOfMemory : kBadFile;
}

}  // namespace
}  // namespace batten::cad

int main(int argc, char** argv) {
  if (argc != 4) {
    std::fputs("batten-server runs this as: batten-cad-reader step|iges|brep FILE all|visible\n",
               stderr);
    return 1;
  }
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  // OCCT prints its remarks to standard output.
  const int output = dup(STDOUT_FILENO);
  dup2(STDERR_FILENO, STDOUT_FILENO);
  OSD::SetSignal(false);
  _exit(batten::cad::Read(argv[1], argv[2], std::string_view(argv[3]) == "all", output));
}
