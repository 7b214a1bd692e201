"""What the chapters are made of: interactive figures, self-checking exercises and tidy tables."""

from creditkit.course.exercises import check
from creditkit.course.interactive import choice, explore, slider
from creditkit.course.tables import table
from creditkit.course.uploads import upload

__all__ = ["check", "choice", "explore", "slider", "table", "upload"]
