"""Where the real records are. They belong to their publishers, and are no part of the project."""

import os
import sys
from pathlib import Path


def data_folder() -> Path | None:
    """``$JAXSEIS_DATA``, or ``../shared/data``. Where it is absent, say so and return None."""
    folder = Path(os.environ.get("JAXSEIS_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if folder.is_dir():
        return folder
    print("The rows that need real records are skipped: set JAXSEIS_DATA to their folder.", file=sys.stderr)
    return None
