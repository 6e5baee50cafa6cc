"""What can be said of a split: how alike its groups are, and what a trial found."""

from spencer._reports._balance import Balance, balance, worst_first
from spencer._reports._effect import Effect, effect
from spencer._reports._features import read_features
from spencer._reports._text import aligned

__all__ = ["Balance", "Effect", "aligned", "balance", "effect", "read_features", "worst_first"]
