"""Real processes, forked so that they start warm, in which every write can be watched."""

import gc
import os
import signal
import sys
import tempfile
import traceback

import pytest

from nsproc.cli import main


class Child:
    """Runs `work` in a process of its own. No connection to its project may be open: SQLite's do not survive a fork."""

    def __init__(self, work):
        self._output = tempfile.TemporaryFile("w+", buffering=1)  # noqa: SIM115
        self.pid, self.status, self.said = os.fork(), None, ""
        if self.pid:
            return
        status = 70
        try:
            gc.freeze()  # collecting the parent's objects would copy all its pages
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.signal(signal.SIGINT, signal.default_int_handler)
            signal.alarm(120)  # a deadlock fails the test
            sys.stdout = sys.stderr = self._output
            os.environ["NSPROC_DEBUG"] = "1"
            work()
            status = 0
        except SystemExit as ending:
            status = ending.code or 0
        except BaseException:
            traceback.print_exc()
        finally:
            self._output.flush()
            os._exit(status)

    @classmethod
    def command(cls, folder, *words, prepare=lambda: None):
        return cls(lambda: (prepare(), main(["-p", str(folder), *map(str, words)])))

    def wait(self):
        self.status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
        with self._output:
            self._output.seek(0)
            self.said = self._output.read()
        return self

    def succeeds(self):
        assert self.wait().status == 0, self.said

    def until_paused(self):
        assert os.WIFSTOPPED(os.waitpid(self.pid, os.WUNTRACED)[1])
        return self

    def resume(self):
        os.kill(self.pid, signal.SIGCONT)
        return self


@pytest.fixture
def child():
    if not hasattr(os, "fork"):
        pytest.skip("needs fork")
    return Child


@pytest.fixture
def before_writes(tmp_path):
    """For use in a child: calls `act(kind, path)` ahead of each change to the test's files, and of each commit."""

    def install(act):
        import mmap

        from sqlalchemy.engine.default import DefaultDialect

        def audit(event, arguments):
            if event == "mmap.__new__" and arguments[2] == mmap.ACCESS_WRITE:
                act("map", "")
            elif event in ("open", "os.mkdir", "os.rename", "os.remove", "os.rmdir"):
                path = str(arguments[0])
                ours = path.startswith(str(tmp_path)) or (event == "os.remove" and not path.startswith("/"))
                if ours and (event != "open" or arguments[2] & os.O_CREAT):
                    act(event.removeprefix("os."), path.removeprefix(str(tmp_path)))

        def fsync(descriptor, real=os.fsync):
            act("fsync", "")
            real(descriptor)

        def commit(dialect, connection, real=DefaultDialect.do_commit):
            if connection.total_changes != connection.info.get("changes", 0):
                connection.info["changes"] = connection.total_changes
                act("commit", "")
            real(dialect, connection)

        os.fsync, DefaultDialect.do_commit = fsync, commit
        sys.addaudithook(audit)

    return install


@pytest.fixture
def pause_at(before_writes):
    """Makes a child's `prepare`, which stops it once, at the first write for which `wanted(kind, path)` holds."""

    def prepare(wanted):
        paused = []

        def act(kind, path):
            if not paused and wanted(kind, path):
                paused.append(True)
                signal.raise_signal(signal.SIGSTOP)

        return lambda: before_writes(act)

    return prepare


@pytest.fixture
def filter_flow(write):
    return write(
        "filter.yaml",
        """
        steps:
          - read_traces: {traces: raw}
          - reverse_polarity: {}
          - save_traces: {output: filtered}
        """,
    )
