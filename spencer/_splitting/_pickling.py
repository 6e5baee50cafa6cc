"""Pickles that say which format they are in."""

from typing import Any

_FORMAT = 1


class Versioned:
    def __getstate__(self) -> dict[str, Any]:
        return {"format": _FORMAT, "fields": vars(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _FORMAT:
            raise ValueError(f"this {type(self).__name__} was saved by a later release of spencer")
        vars(self).update(state["fields"])
