"""Concentration limits on group entities, and the weights that meet them."""

from closebell.methodology.capping.holdings import Capping, cap
from closebell.methodology.capping.standing import Headroom, Reading

__all__ = ["Capping", "Headroom", "Reading", "cap"]
