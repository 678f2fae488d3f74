"""The size of a default install, from a built wheel and from the last commit's git URL: `python benchmarks/install.py`.

Each goes into a new virtual environment and runs commands outside the checkout. It fails if one does, or at 1 GB.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from importlib.metadata import distributions
from pathlib import Path

ROOT = Path(__file__).absolute().parents[1]
MOST_MB = 1000
ENVIRONMENT = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
PIP = ("-m", "pip", "--quiet", "--disable-pip-version-check")


def run(work, *command):
    """Wall and processor seconds."""
    began, used_s = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run(command, cwd=work, env=ENVIRONMENT, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - began, sum(os.times()[2:4]) - used_s


def megabytes(paths):
    """On the disk, with each file's last block."""
    return sum(path.lstat().st_blocks for path in paths) * 512 / 1e6


def check(work, name, source, *commands):
    venv = work / name
    run(work, sys.executable, "-m", "venv", venv)
    run(work, venv / "bin/python", *PIP, "install", source)
    total_mb = megabytes(venv.rglob("*"))
    installed = distributions(path=[str(path) for path in venv.glob("lib/*/site-packages")])
    sizes = Counter({each.name: megabytes(file.locate() for file in each.files) for each in installed})
    print(f"\nFrom {name}: {total_mb:.0f} MB, in {len(sizes)} packages")
    print(", ".join(f"{package} {mb:.0f}" for package, mb in sizes.most_common() if mb >= 1))
    for command in commands:
        took_s, used_s = run(work, venv / "bin/siteplume", *command)
        print(f"siteplume {command[0]}: {took_s:.2f} s, and {used_s:.2f} s of processor time", flush=True)
    if total_mb >= MOST_MB:
        sys.exit(f"A default install must stay under {MOST_MB} MB.")


def main():
    with tempfile.TemporaryDirectory() as folder:
        work = Path(folder)
        run(work, sys.executable, *PIP, "wheel", "--no-deps", ROOT)
        plan = ("plan", ROOT / "examples/plans/three-trucks.toml", "--runs", "5", "--out", "plan")
        check(work, "wheel", next(work.glob("*.whl")), ("--help",), ("demo", "--out", "demo"), plan)
        if not (work / "demo/scene/report.html").stat().st_size:
            sys.exit("The demo's report is empty.")
        check(work, "git", f"git+{ROOT.as_uri()}", ("detect", "demo/scene.mp4"))


if __name__ == "__main__":
    main()
