"""Running the notebooks, which are stored without their output."""

import hashlib
import os
import tempfile
from pathlib import Path

import nbformat
from nbclient import NotebookClient

ROOT = Path(__file__).parents[2]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))


def executed(path: Path, reuse: bool = True) -> nbformat.NotebookNode:
    """The notebook with its output. That is kept in ``build/`` until the notebook or the package changes."""
    sources = [path, *sorted((ROOT / "jaxseis").rglob("*.py"))]
    digest = hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:16]
    kept = ROOT / "build" / "notebooks" / f"{path.stem}-{digest}.ipynb"
    if reuse and kept.exists():
        return nbformat.read(kept, as_version=4)
    notebook = nbformat.read(path, as_version=4)
    # A notebook runs with a reader's settings. Optax itself does not work under strict promotion.
    settings = ("MPLBACKEND", "JAX_NUMPY_RANK_PROMOTION", "JAX_NUMPY_DTYPE_PROMOTION")
    environment = {name: value for name, value in os.environ.items() if name not in settings}
    with tempfile.TemporaryDirectory() as folder:
        client = NotebookClient(notebook, timeout=600, resources={"metadata": {"path": folder}})
        client.execute(env=environment)
    kept.parent.mkdir(parents=True, exist_ok=True)
    for old in kept.parent.glob(f"{path.stem}-*.ipynb"):
        old.unlink()
    nbformat.write(notebook, kept)
    return notebook
