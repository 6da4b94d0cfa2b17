"""The record of what was decided or left out on reading, and of arguments refused."""

from pickanystats.errors import DataError, DataWarning, warn


class ReadingNotes(list[str]):
    """Sentences for ``attrs["notes"]``. ``append`` records one quietly."""

    _warnings = 0

    def warn(self, sentence: str) -> None:
        """Record something that the user may not expect, and say so at once."""
        # A summary has room for the first few notes only.
        self.insert(self._warnings, sentence)
        self._warnings += 1
        warn(sentence, DataWarning)

    def as_attrs(self) -> dict[str, str]:
        """Return the attributes that carry these notes, a line for each."""
        return {"notes": "\n".join(" ".join(note.splitlines()) for note in self)} if self else {}


def refuse_beside(given: str, **others: object) -> None:
    """Refuse arguments that would have no effect beside what was given."""
    for name, value in others.items():
        if value is not None:
            raise DataError(f"{name}= cannot be used {given}. Leave it out.")
