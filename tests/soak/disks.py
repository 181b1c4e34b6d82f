"""Two ways to make the daemon's writes fail."""

import contextlib
import errno
import os
import resource
import shutil
import signal
import subprocess
import threading

LARGEST_DISK = 1 << 30
_MOUNT = 'mount -t tmpfs -o size=64m tmpfs "$0" && exec "$@"'


def with_tmpfs(folder, command):
    """`command` with a tmpfs on `folder` that only it sees and that ends with it. None if not allowed."""
    for options in (["--mount"], ["--mount", "--map-root-user"]):
        prefix = ["unshare", *options, "sh", "-c", _MOUNT, str(folder)]
        if shutil.which("unshare") and not subprocess.run([*prefix, "true"], capture_output=True).returncode:
            return [*prefix, *command]
    return None


class SmallDisk:
    """Filled to the last byte, and kept so as the daemon frees space."""

    description = "a small file system, filled until ENOSPC"

    def __init__(self, folder):
        self._filler = folder / "filler"
        self._freed = threading.Event()

    def fill(self, daemon):
        """Also with the room that the archive has set aside, on which the daemon would go on for minutes."""
        self._freed.clear()
        daemon.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, daemon.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        for path in self._filler.parent.glob("data/raw/*.log"):
            os.truncate(path, path.stat().st_size)
        self._top_up()
        daemon.send_signal(signal.SIGCONT)
        self._thread = threading.Thread(target=self._keep_full, daemon=True)
        self._thread.start()

    def free(self, _daemon):
        self._freed.set()
        self._thread.join()
        self._filler.unlink()

    def adopt(self, _daemon):
        pass

    def _keep_full(self):
        while not self._freed.wait(0.05):
            self._top_up()

    def _top_up(self):
        with self._filler.open("ab", buffering=0) as file:
            try:
                while True:
                    file.write(bytes(1 << 16))
            except OSError as error:
                assert error.errno == errno.ENOSPC, error


class SizeLimit:
    """The kernel refuses the daemon's writes, but with another error, and deleting files does not help."""

    description = "NOT a full disk: no tmpfs could be mounted, so writes fail with EFBIG (see --disk)"

    def __init__(self):
        self._limit = resource.RLIM_INFINITY

    def fill(self, daemon):
        self._limit = 0
        self.adopt(daemon)

    def free(self, daemon):
        self._limit = resource.RLIM_INFINITY
        self.adopt(daemon)

    def adopt(self, daemon):
        with contextlib.suppress(ProcessLookupError):
            resource.prlimit(daemon.pid, resource.RLIMIT_FSIZE, (self._limit, resource.RLIM_INFINITY))
