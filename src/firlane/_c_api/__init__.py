"""The functions behind include/firlane/api.h. Built extensions look for `TABLE` here by name."""

from .table import TABLE

__all__ = ["TABLE"]
