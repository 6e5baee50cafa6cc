"""Weighs the signs that lines are not data. Every such guess is made here, or put as a question."""

from spencer._files._source import Source

HINT, PROOF = 1, 2  # what a sign weighs; one that speaks for data counts against them
Signs = list[tuple[int, object]]  # each weight, and whether its sign is there


def weigh(source: Source, lines: list[int], what: str, signs: Signs, answers: str = "") -> bool:
    """Whether the lines are `what`. Less than a proof is a close call, which `answers` settle."""
    total, spell = sum(weight for weight, is_there in signs if is_there), source.options.spell
    if 0 < total < PROOF:
        skip, keep = spell("ignore_lines", lines), spell("all_lines", True)
        usual = f"leave it out with {skip}, or keep it with {keep}"
        advice = f"choose with {answers}" if answers else usual
        raise source.error(f"this may be {what}; {advice}", lines[0])
    return total > 0
