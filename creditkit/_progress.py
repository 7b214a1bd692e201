"""A progress bar that appears only when the work has taken two seconds."""

import os
from collections.abc import Iterable
from typing import TypeVar

from tqdm.auto import tqdm

T = TypeVar("T")


def progress(items: Iterable[T], label: str, total: int | None = None) -> Iterable[T]:
    """Yield `items`. The environment variable TQDM_DISABLE=1 turns the bar off."""
    off = bool(os.environ.get("TQDM_DISABLE"))  # tqdm's notebook bar does not read it itself
    return tqdm(items, desc=label, total=total, delay=2, leave=False, disable=off)
