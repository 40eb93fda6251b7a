"""``python -m jaxseis`` is the ``jaxseis`` command."""

from jaxseis.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
