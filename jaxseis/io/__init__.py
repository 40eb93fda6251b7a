"""Files: records, tables, soil profiles, sections, models and runs. Motion is converted to gal here, once."""

from typing import TYPE_CHECKING

from jaxseis._lazy import on_first_use

__all__ = [
    "Batch",
    "DesignInput",
    "Flatfile",
    "FormatError",
    "GroundSection",
    "Record",
    "RecordSet",
    "Run",
    "Sensor",
    "StoredModel",
    "Table",
    "check_output",
    "clear_cache",
    "enable_cache",
    "from_obspy",
    "read",
    "read_curves",
    "read_design",
    "read_flatfile",
    "read_model",
    "read_profile",
    "read_records",
    "read_run",
    "read_section",
    "read_section_curves",
    "read_soils",
    "read_spectrum",
    "read_table",
    "read_water_table",
    "sensors",
    "stack",
    "to_obspy",
    "write",
    "write_model",
    "write_table",
]

if TYPE_CHECKING:
    from jaxseis.io._cache import clear_cache, enable_cache
    from jaxseis.io._errors import FormatError
    from jaxseis.io._output import check_output, write_table
    from jaxseis.io.inputs._design import DesignInput, read_design
    from jaxseis.io.inputs._section import GroundSection, read_section, read_section_curves
    from jaxseis.io.records._obspy import from_obspy, to_obspy
    from jaxseis.io.records._read import RecordSet, read, read_records
    from jaxseis.io.records._record import Batch, Record, stack
    from jaxseis.io.records._sensors import Sensor, sensors
    from jaxseis.io.records._write import write
    from jaxseis.io.stored._model import StoredModel, read_model, write_model
    from jaxseis.io.stored._run import Run, read_run
    from jaxseis.io.tables._flatfile import Flatfile, read_flatfile
    from jaxseis.io.tables._profile import read_curves, read_profile, read_soils, read_water_table
    from jaxseis.io.tables._table import Table, read_table
    from jaxseis.io.tables._target import read_spectrum
else:
    __getattr__, __dir__ = on_first_use(__name__)
