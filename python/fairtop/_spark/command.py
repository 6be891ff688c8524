"""``fairtop ... --spark MASTER``. The command parses the flags and shows the result."""

from __future__ import annotations

import json
import sys
import warnings

from py4j.protocol import Py4JError
from pyspark.errors import PySparkException

from .. import _native
from .._errors import FairtopError, FairtopWarning, InternalError
from .._options import Request
from .._session import Session
from .cluster import is_connect, session_for
from .tasks import run


def carry_out(options: str) -> _native.Document | str:
    """The result, or why there is none."""
    fields = json.loads(options)
    graph, groups, shown = (fields.pop(name) for name in ("graph", "groups", "shown"))
    own = {name: fields.pop(name) for name in ("spark", "quiet")}
    # The command writes the files itself.
    del fields["output"], fields["report"]
    spark = None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FairtopWarning)
        try:
            spark = session_for(graph, own["spark"])
            if not is_connect(spark):
                spark.sparkContext.setLogLevel("OFF")
            request = Request(
                fields.pop("task"), {name: value for name, value in fields.items() if value is not False}, own
            )
            with Session(request) as session:
                return run(graph, groups, request, session, [], shown)[0]
        except (FairtopError, InternalError, MemoryError, OSError) as fault:
            return str(fault)
        except (PySparkException, Py4JError) as fault:
            return "Spark failed: " + " ".join(str(fault).splitlines()[:2])
        except KeyboardInterrupt:
            return "interrupted"
        finally:
            for note in (warning.message for warning in caught if warning.category is FairtopWarning):
                print(f"note: {str(note).encode('unicode_escape').decode()}", file=sys.stderr)
            if spark is not None:
                spark.stop()
