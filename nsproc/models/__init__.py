"""The tables of a project's database. Importing this package registers all of them with `Base.metadata`."""

from nsproc.models import catalog, contents, runs
from nsproc.models.base import Base

__all__ = ["Base", "catalog", "contents", "runs"]
