"""Holding back what a part of the work says, so that the whole can pass on what is true of its result."""

from collections import defaultdict

from nsproc.core import notes


class HeldNotes(notes.Listener):
    """Keeps warnings, and choices by their names. Figures and remarks are dropped."""

    def __init__(self) -> None:
        self.choices: dict[str, list[notes.Choice]] = defaultdict(list)
        self.warnings: list[str] = []

    def choose(self, choice: notes.Choice) -> None:
        self.choices[choice.name].append(choice)

    def warn(self, message: str) -> None:
        self.warnings.append(message)
