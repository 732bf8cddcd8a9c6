"""Every table, for the migrations to be compared with."""

from importlib import import_module
from pkgutil import iter_modules

from backend.ground.database.base import Base
from backend.records import models

for found in iter_modules(models.__path__, f"{models.__name__}."):
    import_module(found.name)

metadata = Base.metadata
