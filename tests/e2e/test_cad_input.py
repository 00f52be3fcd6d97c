"""CAD files that are damaged or hostile, and a reader that fails."""

import pathlib
import re
import time

import grpc
import pytest

from support import cad
from support.api import Api
from support.programs import EXAMPLES, Server, is_sanitized

needs_occt = pytest.mark.skipif(not cad.ORACLE.exists(), reason="built without OCCT")


def write(path, text):
    pathlib.Path(path).write_text(text)
    return path


def step(*entities):
    return (
        "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\n"
        "FILE_NAME('','',(''),(''),'','','');\n"
        "FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));\nENDSEC;\nDATA;\n"
        + "".join(entities)
        + "ENDSEC;\nEND-ISO-10303-21;\n"
    )


@needs_occt
@pytest.mark.parametrize("ending, words", [("step", "cut off"), ("igs", "cut off"), ("brep", "")])
def test_a_file_that_is_cut_off_or_is_something_else_is_refused(batten, ending, words):
    cad.oracle("make", f"whole.{ending}", "boolean", 1)
    text = pathlib.Path(f"whole.{ending}").read_text()
    for share in (0.1, 0.5, 0.97):
        message = batten.fails(
            "import", write(f"cut.{ending}", text[: int(share * len(text))]), "--name", "no"
        )
        assert f"cut.{ending}: " in message and words in message
    assert "it is not a" in batten.fails(
        "import", write(f"text.{ending}", "solid x\n" * 99), "--name", "no"
    )
    assert "empty" in batten.fails("import", write(f"empty.{ending}", ""), "--name", "no")


@needs_occt
def test_a_step_file_without_exact_geometry_is_refused_by_name(batten):
    point = "#1=CARTESIAN_POINT('',(0.,0.,0.));\n"
    assert "no faces or curves" in batten.fails(
        "import", write("a.step", step(point)), "--name", "no"
    )
    mesh = (
        "#2=COORDINATES_LIST('',3,((0.,0.,0.),(1.,0.,0.),(0.,1.,0.)));\n"
        "#3=TRIANGULATED_FACE('',#2,3,((0.,0.,1.)),$,(1,2,3),((1,2,3)));\n"
        "#4=TESSELLATED_SOLID('',(#3),$);\n"
    )
    assert "only a tessellation (TESSELLATED_SOLID)" in batten.fails(
        "import", write("a.step", step(point, mesh)), "--name", "no")


@needs_occt
def test_a_damaged_face_is_reported_and_the_rest_are_meshed(batten):
    cad.oracle("make", "plate.step", "plate", 4)
    text = pathlib.Path("plate.step").read_text()
    damaged = re.sub(r"CYLINDRICAL_SURFACE\('',#\d+", "CYLINDRICAL_SURFACE('',#99999", text, 1)
    summary = batten.json("tessellate", write("bad.step", damaged), "-o", "bad.glb")
    assert [bool(face.get("failure")) for face in summary["faces"]].count(True) == 1
    assert (
        len(summary["faces"]) == 10
        and not summary.get("toleranceMet")
        and int(summary["openEdges"]) > 0
    )
    assert "has no mesh: entity #" in batten("tessellate", "bad.step", "-o", "bad.glb")


@needs_occt
@pytest.mark.skipif(is_sanitized(), reason="the sanitizers need to open descriptors")
def test_references_to_other_files_are_not_followed(batten):
    cad.oracle("make", "secret.step", "sphere", 1)
    path = write(
        "main.step",
        step(
            f"""
            #1=APPLICATION_CONTEXT('');#2=PRODUCT_CONTEXT('',#1,'');#3=PRODUCT('a','a','',(#2));
            #4=PRODUCT_DEFINITION_FORMATION('','',#3);
            #5=PRODUCT_DEFINITION_CONTEXT('part definition',#1,'design');
            #6=PRODUCT_DEFINITION('','',#4,#5);#7=PRODUCT_DEFINITION_SHAPE('','',#6);
            #8=CARTESIAN_POINT('',(0.,0.,0.));#9=AXIS2_PLACEMENT_3D('',#8,$,$);
            #10=(GEOMETRIC_REPRESENTATION_CONTEXT(3)REPRESENTATION_CONTEXT('',''));
            #11=SHAPE_REPRESENTATION('',(#9),#10);#12=SHAPE_DEFINITION_REPRESENTATION(#7,#11);
            #13=DOCUMENT_TYPE('');
            #14=DOCUMENT_FILE('{pathlib.Path("secret.step").resolve()}','',$,#13,'',$);
            #15=APPLIED_DOCUMENT_REFERENCE(#14,'',(#6));
            """
        ),
    )
    assert "not followed" in batten.fails("import", path, "--name", "no")


@pytest.mark.parametrize(
    "script, words",
    [
        ("exec /bin/sleep 600", "over the limit of 1 s"),
        ("kill -SEGV $$", "crashed"),
        ("echo nonsense", "damaged"),
        ("/bin/sleep 0.2; ulimit -v; exit 2", "307200"),
        (None, "build it with OCCT"),
    ],
)
def test_a_reader_that_fails_costs_one_request(tmp_path, script, words):
    if "ulimit" in str(script) and is_sanitized():
        pytest.skip("ASan allows no limit on addresses")
    reader = tmp_path / "reader"
    if script:
        write(reader, f"#!/bin/sh\n{script}\n").chmod(0o755)
    limits = ["--cad-seconds", "1", "--cad-memory", "300"]
    with Server(tmp_path / "data", "--cad-reader", reader, "--device", "none", *limits) as server:
        assert words in server.cli.fails(
            "import", write(tmp_path / "a.step", step()), "--name", "no"
        )
        server.cli("import", EXAMPLES / "torus.json", "--name", "torus")


def test_a_cancelled_import_ends_its_reader(tmp_path):
    reader = write(
        tmp_path / "reader", f"#!/bin/sh\necho $$ > {tmp_path}/id\nexec /bin/sleep 600\n"
    )
    reader.chmod(0o755)
    with Server(tmp_path / "data", "--cad-reader", reader, "--device", "none") as server:
        with pytest.raises(grpc.RpcError):
            list(
                Api(server.grpc).call(
                    "Models.Import",
                    {"name": "no", "source": {"files": [{"name": "a.step", "content": "AAAA"}]}},
                    timeout=2,
                )
            )
        process = pathlib.Path("/proc") / (tmp_path / "id").read_text().strip()
        for _ in range(300):
            time.sleep(0.1 * process.exists())
        assert not process.exists()
