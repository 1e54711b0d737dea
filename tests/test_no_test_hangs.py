"""The suite's own guards, tried in a second pytest with the project's settings."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and libc")

# It blocks every signal, as a solver that never returns to Python in effect does. PyDLL also keeps the GIL.
HANGING = """
import ctypes, signal

def test_hangs():
    signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    ctypes.{library}(None).sleep(200)

def test_after():
    assert True
"""


def second_pytest(*arguments, **how):
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", "-c", ROOT / "pyproject.toml"]
    return subprocess.run([*command, *arguments], cwd=ROOT, capture_output=True, text=True, timeout=150, **how)


@pytest.mark.parametrize(("library", "limit"), [("CDLL", "timeout=3"), ("PyDLL", "faulthandler_timeout=3")])
@pytest.mark.slow
def test_a_test_that_hangs_in_native_code_fails_and_the_others_run(library, limit, tmp_path):
    (tmp_path / "test_it.py").write_text(HANGING.format(library=library))
    run = second_pytest(tmp_path / "test_it.py", "-n", "1", "-o", limit)
    assert "1 failed, 1 passed" in run.stdout, run.stdout + run.stderr


@pytest.mark.slow
def test_ctrl_c_is_tested_also_where_sigint_is_ignored():
    test = ["tests/solvers/test_stopping.py", "-k", "ctrl_c and highs"]
    run = second_pytest(*test, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_IGN))
    assert "1 passed" in run.stdout, run.stdout + run.stderr
