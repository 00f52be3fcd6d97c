"""Meshes CAD files at seven tolerances, and prints each mesh that is not whole.

Usage, in this folder and after tests/run: python3 -m sweep_cad [--prove] FILE_OR_FOLDER...
"""

import pathlib
import sys
import tempfile

from support import cad
from support.api import Api
from support.programs import Server

SHARES = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5)


def main() -> int:
    prove = "--prove" in sys.argv
    paths = [found for name in sys.argv[1:] if name != "--prove"
             for found in (cad.files_in(name) or [pathlib.Path(name)])]
    meshed = faulty = 0
    with tempfile.TemporaryDirectory() as folder, Server(folder) as server:
        api = Api(server.grpc)
        for path in paths:
            if (imported := server.cli.run("import", path, "--name", "part")).returncode != 0:
                print(f"{path.name}: {imported.stderr.strip()}", flush=True)
                continue
            summary = server.cli.json("info", "part")["summary"]
            for share in SHARES if "brep" in summary else ():
                tolerance = share * cad.diagonal(summary)
                mesh = cad.tessellate(api, "part", tolerance=tolerance, prove=prove)
                faults = cad.faults(mesh)
                if prove and not mesh.summary.error_proved:
                    faults += [each for each in mesh.summary.warnings if "not proved" in each]
                meshed += 1
                faulty += bool(faults)
                if faults:
                    print(f"{path.name} at {share:g}: {'; '.join(faults)}", flush=True)
    print(f"{faulty} of {meshed} meshes have faults")
    return int(faulty > 0)


if __name__ == "__main__":
    sys.exit(main())
