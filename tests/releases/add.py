"""Record what a release promised: ``python tests/releases/add.py COMMIT``.

That commit's own code lists its public surface and writes small files into ``tests/releases/COMMIT``.
"""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
RUN = "--magnitude 6 --distance 30 --amplification 1.3 2 0.8 --dt 0.04 --periods 0.5,1 --seed 7 --count 4"


def record(folder):
    """Write the files with the jaxseis on the path."""
    from surface import surface

    from jaxseis import ensemble
    from jaxseis.cli import main

    def run(*args, expected=0):
        assert main([str(arg) for arg in args]) == expected, args

    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in surface().items())
    (folder / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    run("examples", "--out", "demo")
    run("fit", "record", "demo/record.AT2", "--out", "demo/fit")
    run("simulate", *RUN.split(), "--chunk-size", 2, "--out", folder / "run")
    run("simulate", "--model", "demo/fit", "--count", 2, "--no-motions", "--out", folder / "model-run")
    for name in ("design.toml", "section.toml", "profile.csv", "fit/model.json"):
        shutil.copy(Path("demo", name), folder)

    def one_chunk(*args, stream=ensemble.stream, **options):
        yield next(iter(stream(*args, **options)))
        raise KeyboardInterrupt

    ensemble.stream = one_chunk
    run("simulate", *RUN.split(), "--chunk-size", 2, "--out", folder / "interrupted", expected=130)
    for picture in folder.rglob("*.png"):
        picture.unlink()


def add(revision):
    """Unpack the commit, and let its code `record` itself."""

    def git(*args):
        return subprocess.check_output(["git", *args], cwd=HERE.parents[1])

    commit = git("rev-parse", "--short=7", revision).decode().strip()
    (HERE / commit).mkdir()
    with tempfile.TemporaryDirectory() as scratch:
        with tarfile.open(fileobj=io.BytesIO(git("archive", commit, "jaxseis"))) as archive:
            archive.extractall(scratch, filter="data")
        command = [sys.executable, HERE / "add.py", "--record", HERE / commit]
        subprocess.run(command, cwd=scratch, env=os.environ | {"PYTHONPATH": scratch}, check=True)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--record", folder]:
            record(Path(folder))
        case [revision]:
            add(revision)
        case _:
            sys.exit(__doc__)
