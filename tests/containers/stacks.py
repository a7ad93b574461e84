"""Runs the compose file's services, on Docker or, line by line, on buildah."""

import json
import os
import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from tests.containers.compose import COMPOSE_FILE, read_services

SERVICES = ("controller", "plant")


def run(*argv, check=True, **options):
    result = subprocess.run(argv, capture_output=True, text=True, timeout=300, **options)
    assert not check or result.returncode == 0, f"{argv}\n{result.stdout}\n{result.stderr}"
    return result


def free_ports(count):
    with ExitStack() as stack:
        probes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [probe.getsockname()[1] for probe in probes]


class DockerStack:
    def __init__(self, folder):
        (self.port,) = free_ports(1)
        self._environment = os.environ | {"TRAJECTORY_PORT": str(self.port)}
        self._project = f"fslp-rt-test-{os.getpid()}"
        self.services = {}

    def start(self, name, scene):
        self.services[name] = read_services(SCENE=scene)[name]
        self._environment["SCENE"] = scene
        self._compose("up", "--detach", "--no-build", name)

    def execute(self, name, *argv):
        return self._compose("exec", "-T", name, *argv, check=False)

    def terminate(self, name):
        """Send SIGTERM, and return the exit status."""
        self._compose("stop", name)
        return int(run("docker", "wait", self._container(name)).stdout)

    def kill(self, name):
        """End it at once, and remove its container. Its volumes stay."""
        self._compose("kill", name)
        self._compose("rm", "--force", name)

    @contextmanager
    def frozen(self, name):
        # Not `pause`, which would freeze the health check too.
        run("docker", "kill", "--signal", "STOP", self._container(name))
        try:
            yield
        finally:
            run("docker", "kill", "--signal", "CONT", self._container(name))

    def logs(self, name):
        return self._compose("logs", name).stdout

    def written_files(self, name):
        changes = run("docker", "diff", self._container(name)).stdout.splitlines()
        return [line for line in changes if line[2:] not in ("/config", "/cache", "/state", "/tmp")]

    def close(self):
        self._compose("down", "--volumes")

    def _container(self, name):
        return self._compose("ps", "--all", "--quiet", name).stdout.strip()

    def _compose(self, *argv, check=True):
        command = ("docker", "compose", "-f", COMPOSE_FILE, "-p", self._project, *argv)
        return run(*command, check=check, env=self._environment)


class BuildahStack:
    """Takes user, command, environment and mounts from the compose file.

    A chroot has no network of its own, so the endpoints move to free ports on the loopback.
    """

    def __init__(self, folder):
        store = Path(os.environ["CONTAINER_TEST_STORE"])
        self._buildah = ("buildah", "--storage-driver", "vfs")
        self._buildah += ("--root", store / "root", "--runroot", store / "run")
        self._folder = folder
        ports = free_ports(3)
        self.port = ports[0]
        self._network = {"FSLP_RT_NETWORK__HOST": "127.0.0.1"} | {
            f"FSLP_RT_NETWORK__{name}": f"tcp://127.0.0.1:{port}"
            for name, port in zip(("TRAJECTORY", "STATE", "COMMAND"), ports, strict=True)
        }
        self.services, self._containers, self._processes = {}, {}, {}

    def start(self, name, scene):
        service = self.services[name] = read_services(SCENE=scene)[name]
        if name not in self._containers:
            created = run(*self._buildah, "from", "--pull-never", service["image"])
            self._containers[name] = created.stdout.strip()
        image = json.loads(run(*self._buildah, "inspect", self._containers[name]).stdout)
        argv = (*image["OCIv1"]["config"]["Entrypoint"], *service["command"])
        with (self._folder / f"{name}.log").open("w") as log:
            self._processes[name] = subprocess.Popen(
                self._run_command(name, argv), stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def execute(self, name, *argv):
        return run(*self._run_command(name, argv), check=False, stdin=subprocess.DEVNULL)

    def terminate(self, name):
        """Send SIGTERM to the service itself, and return the exit status."""
        self._service_process(name).terminate()
        return self._processes[name].wait(timeout=30)

    def kill(self, name):
        """End it at once, and remove its container. Its volumes stay."""
        self._service_process(name).kill()
        self._processes[name].wait(timeout=30)
        run(*self._buildah, "rm", self._containers.pop(name))

    @contextmanager
    def frozen(self, name):
        process = self._service_process(name)
        process.suspend()
        try:
            yield
        finally:
            process.resume()

    def logs(self, name):
        return (self._folder / f"{name}.log").read_text()

    def written_files(self, name):
        """buildah cannot make the root read-only, so look for what the service's user wrote."""
        uid = self.services[name]["user"].partition(":")[0]
        return run("find", self._root(name), "-mindepth", "2", "-uid", uid).stdout.splitlines()

    def close(self):
        for wrapper in self._processes.values():
            if wrapper.poll() is not None:
                continue
            with suppress(psutil.NoSuchProcess):
                for child in psutil.Process(wrapper.pid).children(recursive=True):
                    child.kill()
            wrapper.kill()
            wrapper.wait()
        for container in self._containers.values():
            run(*self._buildah, "rm", container)

    def _service_process(self, name):
        descendants = psutil.Process(self._processes[name].pid).children(recursive=True)
        return next(child for child in descendants if child.name() in ("fslp-rt", "plant-sim"))

    def _root(self, name):
        return Path(run(*self._buildah, "mount", self._containers[name]).stdout.strip())

    def _run_command(self, name, argv):
        service = self.services[name]
        command = [*self._buildah, "run", "--isolation", "chroot", "--network", "host"]
        command += ["--user", service["user"], "--cap-drop", "all"]
        for variable, value in service["environment"].items():
            command += ["--env", f"{variable}={self._network.get(variable, value)}"]
        for mount in service["volumes"]:
            source, inside = mount.split(":", 1)
            if source.startswith("."):
                command += ["--volume", f"{(COMPOSE_FILE.parent / source).resolve()}:{inside}"]
            else:
                command += ["--volume", f"{self._volume(name, inside)}:{inside}"]
        for inside in service["tmpfs"]:
            command += ["--volume", f"{self._volume(name, inside)}:{inside}:noexec"]
        return [*command, self._containers[name], "--", *argv]

    def _volume(self, name, inside):
        """Like a new Docker volume, it takes the owner and mode of the image's folder."""
        volume = self._folder / f"{name}-{Path(inside).name}"
        if not volume.exists():
            covered = (self._root(name) / inside.lstrip("/")).stat()
            volume.mkdir()
            volume.chmod(covered.st_mode)
            os.chown(volume, covered.st_uid, covered.st_gid)
        return volume


def wait_until_healthy(stack, name, timeout=120):
    deadline = time.monotonic() + timeout
    while (check := health_check(stack, name)).returncode != 0:
        assert time.monotonic() < deadline, f"{check.stderr}\n{stack.logs(name)}"
        time.sleep(0.5)


def health_check(stack, name):
    return stack.execute(name, *stack.services[name]["healthcheck"]["test"][1:])
