"""Runs the `skewpref` command as `python -m botorch_skewpref`."""

from botorch_skewpref.cli import main

if __name__ == "__main__":
    main()
