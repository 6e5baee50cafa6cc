"""Decides whether some lines of a table are not data, but a header, a title, a note or a total.

The caller lists signs of that, each with a weight. Those that are present are added up. A total of
PROOF or more says yes, and 0 or less says no. In between, the user is asked to choose.
"""

from spencer._files._source import Source

HINT, PROOF = 1, 2  # a sign that the lines are data gets the negative weight
Signs = list[tuple[int, object]]  # each weight, and whether its sign is there


def weigh(source: Source, lines: list[int], what: str, signs: Signs, answers: str = "") -> bool:
    """Whether the signs say yes. In doubt, raises "this may be `what`; choose with `answers`"."""
    total, spell = sum(weight for weight, is_there in signs if is_there), source.options.spell
    if 0 < total < PROOF:
        skip, keep = spell("ignore_lines", lines), spell("all_lines", True)
        usual = f"leave it out with {skip}, or keep it with {keep}"
        advice = f"choose with {answers}" if answers else usual
        raise source.error(f"this may be {what}; {advice}", lines[0])
    return total > 0
