"""The ``creditkit`` command."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from creditkit import __version__

__all__ = ["main"]


def _lab(options: argparse.Namespace) -> int:
    from creditkit.course import launcher  # slow to import, and --help does not need it

    folder = options.folder.expanduser()
    try:
        copied, kept = launcher.copy_chapters(folder)
    except OSError as error:
        cause = "it is a file, not a folder" if folder.is_file() else error.strerror
        print(f"creditkit: cannot copy the chapters to {folder}: {cause}.", file=sys.stderr)
        return 1
    print(f"Your chapters are in {folder.resolve()}")
    for name in sorted(copied + kept):
        print(f"  {'kept  ' if name in kept else 'copied'}  {name}")
    if kept:
        print("Files that were there are unchanged. For a fresh copy of one, rename yours first.")
    if options.no_launch:
        return 0
    print("Opening JupyterLab. If no browser appears, open the address below.")
    print("To stop, press Ctrl-C twice here.", flush=True)
    return launcher.open_lab(folder)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="creditkit", description="A credit-risk course and validation kit.", allow_abbrev=False
    )
    parser.add_argument("--version", action="version", version=f"creditkit {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    summary = "copy the chapters to a folder and open JupyterLab; no file is ever overwritten"
    lab = commands.add_parser("lab", help=summary, description=summary, allow_abbrev=False)
    lab.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=Path("creditkit-course"),
        metavar="DIR",
        help="where your copy lives (default: %(default)s)",
    )
    lab.add_argument("--no-launch", action="store_true", help="copy the chapters and stop")
    lab.set_defaults(run=_lab)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit code."""
    parser = _parser()
    options = parser.parse_args(arguments)
    if "run" not in options:
        parser.print_help()
        return 0
    return options.run(options)
