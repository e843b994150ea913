"""Both ends of a child process that exchanges pickles with its parent, and never outlives it."""

import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

_PACKAGE_HOME = Path(__file__).resolve().parents[2]


class Child:
    """Calls `serve(Parent(), *arguments)` of a module.

    It is a fresh interpreter, not a fork: that works from notebooks, unguarded scripts and Dask workers.
    """

    def __init__(self, module: str, *arguments: str, environment: Mapping[str, str]) -> None:
        self._owner = os.getpid()
        self._killing = threading.Lock()
        self._killed = False
        self._scratch = Path(tempfile.mkdtemp(prefix="cellopt-"))
        launch = (
            f"import sys; sys.path[:] = {_import_path()!a}; from {__name__} import Parent; "
            f"parent = Parent(sys.argv[1]); from {module} import serve; serve(parent, *sys.argv[2:])"
        )
        self.output = self._scratch / "log"
        with self.output.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", launch, self._scratch, *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={**os.environ, **environment},
                start_new_session=True,
            )
        self.pid = self._process.pid
        self._guard = _start_guard(self.pid, self._scratch) if os.name == "posix" else None

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, message: object) -> None:
        assert self._process.stdin
        pickle.dump(message, self._process.stdin, pickle.HIGHEST_PROTOCOL)
        self._process.stdin.flush()

    def receive(self) -> Any:
        assert self._process.stdout
        return pickle.load(self._process.stdout)

    def ending(self) -> tuple[int | None, str]:
        """After a failed exchange: the exit status if there is one, and what happened, as a sentence's predicate."""
        try:
            code = self._process.wait(5)
        except subprocess.TimeoutExpired:
            return None, "sent an answer that cannot be read"
        cause = f"was killed by signal {-code}" if code < 0 else f"ended with status {code}"
        if code != -9:
            with suppress(OSError, IndexError):
                cause += ": " + self.output.read_text(errors="replace").strip().splitlines()[-1]
        return code, cause

    def kill(self) -> None:
        """End the process, and the programs that it has started, even if it has died before them."""
        if self._owner != os.getpid():
            return
        with self._killing:
            if self._killed:
                return
            self._killed = True
            if self._guard:
                with suppress(OSError):
                    os.killpg(self.pid, signal.SIGKILL)
            for process in filter(None, (self._process, self._guard)):
                process.kill()
                process.wait()
            shutil.rmtree(self._scratch, ignore_errors=True)


class Parent:
    """The child's end. Its temporary files go to `scratch`, which ends with it."""

    def __init__(self, scratch: str) -> None:
        self.scratch = Path(scratch)
        tempfile.tempdir = scratch
        # Solvers and plugins print, and may read, so the pipes move out of their way.
        self._incoming, self._outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
        with open(os.devnull) as nothing:
            os.dup2(nothing.fileno(), 0)
        os.dup2(2, 1)
        self._sending = threading.Lock()
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._listener = threading.Thread(target=self._listen, daemon=True)

    def send(self, message: object) -> None:
        with self._sending, suppress(BrokenPipeError):
            pickle.dump(message, self._outgoing, pickle.HIGHEST_PROTOCOL)
            self._outgoing.flush()

    def receive(self) -> Any:
        # Unpickling imports modules, so it waits until the main thread's own imports are over.
        if self._listener.ident is None:
            self._listener.start()
        return self._messages.get()

    def _listen(self) -> None:
        """The pipe closes when the parent dies. Where there is no guard, that is the only sign."""
        try:
            while True:
                self._messages.put(pickle.load(self._incoming))
        except EOFError:
            shutil.rmtree(self.scratch, ignore_errors=True)
        except Exception as error:
            print(f"{type(error).__name__}: {error}", file=sys.stderr, flush=True)
        finally:
            os._exit(1)


def _start_guard(group: int, scratch: Path) -> subprocess.Popen[bytes]:
    script = Path(__file__).with_name("guard.py")
    return subprocess.Popen(
        [sys.executable, "-I", "-S", script, str(os.getpid()), str(group), scratch],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )


def _import_path() -> list[str]:
    """The parent's, which a notebook may have extended. The working folder goes last, so that it hides no library."""
    folders = [os.path.realpath(entry) for entry in sys.path if isinstance(entry, str)]
    working, home = os.path.realpath(os.curdir), str(_PACKAGE_HOME)
    return [*sorted(folders, key=lambda folder: folder == working != home), home]
