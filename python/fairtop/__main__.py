"""The ``fairtop`` command."""

import importlib.util
import sys

from . import _native


def _on_spark(options: str) -> _native.Document | str:
    if not all(importlib.util.find_spec(module) for module in ("pyspark", "pyarrow", "pandas")):
        return '--spark needs PySpark: pip install "fairtop[spark]"'
    from ._spark.command import carry_out

    return carry_out(options)


def main() -> None:
    """Run the command line, and exit with its status."""
    sys.exit(_native.main(["fairtop", *sys.argv[1:]], _on_spark))


if __name__ == "__main__":
    main()
