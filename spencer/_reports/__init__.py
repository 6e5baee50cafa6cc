"""What can be said of a split: how alike its groups are, and what a trial found.

_features, _measures and _verdict work out a `Balance`. _content chooses what to say of it, as a
_sheet, which _text and _page lay out.

A feature is one thing that is compared: a column of numbers, one class, or a column's missing
values. A gap is how far the groups differ in a feature. An array that is "groups by features" has a
row for each group and a column for each feature.
"""

from spencer._reports._balance import Balance, balance
from spencer._reports._content import Content
from spencer._reports._drawings import COLORS
from spencer._reports._effect import Effect, effect
from spencer._reports._page import PAGE_LIMITS, as_page
from spencer._reports._sample import SampleContent
from spencer._reports._text import TEXT_LIMITS, as_text, printable, short

__all__ = [
    "COLORS",
    "PAGE_LIMITS",
    "TEXT_LIMITS",
    "Balance",
    "Content",
    "Effect",
    "SampleContent",
    "as_page",
    "as_text",
    "balance",
    "effect",
    "printable",
    "short",
]
