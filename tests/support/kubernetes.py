"""A real Kubernetes API server and controller manager on loopback, with no node."""

import contextlib
import json
import pathlib
import subprocess
import tempfile

from support.programs import free_ports, tool, wait_until


class ControlPlane(contextlib.ExitStack):
    def __enter__(self):
        try:
            self._start()
        except BaseException:
            self.close()
            raise
        return self

    def _spawn(self, name, *flags):
        with (self.folder / f"{name}.log").open("w") as log:
            process = subprocess.Popen([tool(name), *flags], stdout=log, stderr=log)
        self.callback(process.wait)
        self.callback(process.kill)

    def _start(self):
        self.folder = folder = pathlib.Path(self.enter_context(tempfile.TemporaryDirectory()))
        clients, peers, api = (f"127.0.0.1:{port}" for port in free_ports(3))
        key = folder / "key.pem"
        subprocess.run(["openssl", "genrsa", "-out", key, "2048"], check=True, capture_output=True)
        (folder / "tokens").write_text("test-token,test,1,system:masters\n")
        self.config = folder / "config"
        self.config.write_text(json.dumps({
            "apiVersion": "v1", "kind": "Config", "current-context": "test",
            "clusters": [{"name": "test", "cluster": {
                "server": f"https://{api}", "insecure-skip-tls-verify": True}}],
            "users": [{"name": "test", "user": {"token": "test-token"}}],
            "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test"}}]}))
        self._spawn("etcd", f"--data-dir={folder}/etcd", "--unsafe-no-fsync",
                    f"--listen-client-urls=http://{clients}", f"--listen-peer-urls=http://{peers}",
                    f"--advertise-client-urls=http://{clients}",
                    f"--initial-advertise-peer-urls=http://{peers}",
                    f"--initial-cluster=default=http://{peers}")
        self._spawn("kube-apiserver", f"--etcd-servers=http://{clients}", f"--cert-dir={folder}",
                    "--bind-address=127.0.0.1", "--advertise-address=127.0.0.1",
                    f"--secure-port={api.split(':')[1]}", "--endpoint-reconciler-type=none",
                    f"--token-auth-file={folder}/tokens", f"--service-account-key-file={key}",
                    f"--service-account-signing-key-file={key}",
                    f"--service-account-issuer=https://{api}",
                    "--service-cluster-ip-range=10.96.0.0/16")
        wait_until(lambda: self._run("kubectl", "get", "--raw=/readyz").returncode == 0)
        self._spawn("kube-controller-manager", f"--kubeconfig={self.config}", "--secure-port=0",
                    "--leader-elect=false", f"--service-account-private-key-file={key}",
                    f"--flex-volume-plugin-dir={folder}/plugins",
                    "--controllers=deployment,replicaset,job,serviceaccount,disruption")

    def _run(self, name, *arguments):
        own = [f"--cache-dir={self.folder}/cache"] * (name == "kubectl")
        return subprocess.run([tool(name), f"--kubeconfig={self.config}", *own, *arguments],
                              capture_output=True, text=True, timeout=120)

    def run(self, name, *arguments):
        result = self._run(name, *arguments)
        assert result.returncode == 0, result.stderr
        return result.stdout

    def get(self, *what):
        found = json.loads(self.run("kubectl", "get", *what, "--output=json"))
        return found.get("items", found)

    def set_status(self, pod, **status):
        """As the pod's node would."""
        self.run("kubectl", "patch", "pod", pod["metadata"]["name"], "--subresource=status",
                 "--type=merge", "--patch", json.dumps({"status": status}))
