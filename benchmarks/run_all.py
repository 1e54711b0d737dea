"""Run every benchmark, each alone in a process of its own."""

import subprocess
import sys
from pathlib import Path

FOLDER = Path(__file__).parent
scripts = [
    path
    for path in sorted(FOLDER.glob("*.py"))
    if "finish()" in path.read_text() and path.stem not in ("harness", "run_all")
]
scripts.sort(key=lambda path: path.stem not in ("appraisal", "limit_prices"))  # these two time nothing
missed = []
for script in scripts:
    print(f"\n== {script.name}", flush=True)
    if subprocess.run([sys.executable, script], cwd=FOLDER).returncode:
        missed.append(script.name)
sys.exit(f"\nA target was missed in: {', '.join(missed)}" if missed else 0)
