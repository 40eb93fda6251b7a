"""Files: records, tables, soil profiles, sections, models and runs. Motion is converted to gal here, once."""

from jaxseis.io._errors import FormatError
from jaxseis.io._flatfile import Flatfile, read_flatfile
from jaxseis.io._model import StoredModel, read_model, write_model
from jaxseis.io._obspy import from_obspy, to_obspy
from jaxseis.io._profile import read_curves, read_profile
from jaxseis.io._read import read
from jaxseis.io._record import Batch, Record, stack
from jaxseis.io._run import Run, read_run
from jaxseis.io._section import GroundSection, read_section
from jaxseis.io._table import Table, read_table
from jaxseis.io._target import read_spectrum
from jaxseis.io._write import write

__all__ = [
    "Batch",
    "Flatfile",
    "FormatError",
    "GroundSection",
    "Record",
    "Run",
    "StoredModel",
    "Table",
    "from_obspy",
    "read",
    "read_curves",
    "read_flatfile",
    "read_model",
    "read_profile",
    "read_run",
    "read_section",
    "read_spectrum",
    "read_table",
    "stack",
    "to_obspy",
    "write",
    "write_model",
]
