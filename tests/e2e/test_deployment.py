"""The .deb, unpacked and run; and the chart, Compose file and unit, which are only checked."""

import json
import os
import subprocess

import pytest
import yaml

from support import manual
from support.programs import BIN, ROOT, Server, tool

CHART = ROOT / "deploy/helm/batten"


def run(*command, **options):
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def render(*settings):
    text = run(tool("helm"), "template", "test", CHART, *(f"--set={each}" for each in settings))
    objects = list(filter(None, yaml.safe_load_all(text)))
    run("node", ROOT / "tests/interop/validate_kubernetes.mjs", input=json.dumps(objects))
    return {each["kind"]: each for each in objects}


def test_the_package_runs_its_main_job(tmp_path):
    run("cpack", "--config", BIN.parent / "CPackConfig.cmake", "-B", tmp_path)
    [deb] = tmp_path.glob("batten_*.deb")
    depends = run("dpkg-deb", "--field", deb, "Depends")
    assert all(name in depends for name in ("libcurl4", "libgdal3", "libpq5", "proj-data"))
    run("dpkg-deb", "--extract", deb, tmp_path / "root")
    assert "ExecStart=/usr/bin/batten-server" in (
        tmp_path / "root/lib/systemd/system/batten.service").read_text()
    for reader in ("cad", "laz"):
        assert (tmp_path / f"root/usr/bin/batten-{reader}-reader").exists()
    path = f"{tmp_path}/root/usr/bin:/usr/bin:/bin"
    assert "Batten works" in run(ROOT / "deploy/smoke-test", env={**os.environ, "PATH": path})


def test_the_chart_gives_flags_that_the_server_takes(tmp_path):
    run(tool("helm"), "lint", "--strict", CHART, "--set=existingSecret=mine")
    objects = render("store=postgres://db/batten", "tokens=a write", "flags.public-tiles=true",
                     "flags.max-rate=2000000")
    assert set(objects) == {
        "Deployment", "HorizontalPodAutoscaler", "PodDisruptionBudget", "Secret", "Service"}
    pod = objects["Deployment"]["spec"]["template"]
    assert objects["Service"]["spec"]["selector"] == pod["metadata"]["labels"]
    (tmp_path / "tokens").write_text(objects["Secret"]["stringData"]["tokens"])
    flags = [flag.replace("/etc/batten", str(tmp_path))
             for flag in pod["spec"]["containers"][0]["args"]]
    with Server(tmp_path / "data", *flags, "--drain-seconds=0") as server:
        assert server.cli("--token", "a", "list") and server.cli.fails("list")


def test_the_chart_with_a_gpu_and_tls():
    objects = render("existingSecret=mine", "gpu.enabled=true", "tlsSecret=certs",
                     "autoscaling.enabled=false")
    assert "Secret" not in objects and objects["Deployment"]["spec"]["replicas"] == 2
    [container] = objects["Deployment"]["spec"]["template"]["spec"]["containers"]
    assert container["resources"]["limits"] == {"memory": "4Gi", "nvidia.com/gpu": 1}
    assert "--device=gpu" in container["args"]
    assert objects["Deployment"]["spec"]["strategy"]["rollingUpdate"]["maxSurge"] == 0
    assert container["readinessProbe"]["httpGet"]["scheme"] == "HTTPS"
    with pytest.raises(AssertionError, match="set existingSecret"):
        render()


def test_the_manuals_chart_and_compose_commands(tmp_path):
    [install] = [line for block in manual.examples(ROOT / "docs/deployment.md", "sh")
                 for line in block.splitlines() if line.startswith("helm ")]
    assert "kind: Deployment" in run(tool("helm"), "template", *install.split()[2:], cwd=ROOT)
    environment = {**os.environ, "POSTGRES_PASSWORD": "a", "TOKENS_FILE": str(tmp_path)}
    services = yaml.safe_load(run(
        tool("docker-compose"), "-f", ROOT / "deploy/compose.yaml", "config", env=environment))
    help_text = run(BIN / "batten-server", "--help")
    for variable in services["services"]["batten"]["environment"]:
        assert variable.startswith("PG") or f"Env:{variable})" in help_text
