"""The README's first command."""

import os
import re
import subprocess
import urllib.request

from support.programs import ROOT, Cli


def test_the_demo_ends_with_a_url_that_has_models(tmp_path):
    environment = {**os.environ, "BATTEN_DEMO_DIR": str(tmp_path),
                   "BATTEN_DEMO_GRPC": "127.0.0.1:0", "BATTEN_DEMO_HTTP": "127.0.0.1:0"}
    try:
        printed = subprocess.check_output([ROOT / "deploy/demo"], env=environment, text=True)
        assert b"/viewer/main.js" in urllib.request.urlopen(printed.split()[-1]).read()
        models = Cli(re.search(r"grpc=(\S+)", printed)[1]).json("list")["models"]
        assert {"terrain", "brep", "blending"} <= {each["summary"]["family"] for each in models}
    finally:
        subprocess.run([ROOT / "deploy/demo", "stop"], env=environment, check=True, timeout=60)
