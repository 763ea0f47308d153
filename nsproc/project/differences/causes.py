"""Why two versions differ: their lineages are walked side by side, as far as their contents differ.

A line that begins with "cause" is something that a person gave or did. One that begins with "through" is a
consequence, on the way from a cause to the two versions.
"""

from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any

from nsproc.core.names import GEOMETRY
from nsproc.core.notes import listed
from nsproc.models.contents import GeometryVersion
from nsproc.project.archive import Archive
from nsproc.project.differences.change import changed_entries, from_to, shown
from nsproc.project.differences.settings import aligned
from nsproc.project.history import File, Step, described, load_run, load_step
from nsproc.project.results import Version

_CHOSEN = " (chosen by nsproc)"
_NOT_DATA = ("flow", "corrections", "earlier", "restored")  # a flow acts only through the recipe that it gives


def explain(archive: Archive, old: Version, new: Version) -> tuple[str, ...]:
    walk = _Walk(archive)
    with archive.reading():
        walk.versions(old, new)
    lines = [f"cause: {text}" for text in walk.causes] + [f"through: {text}" for text in walk.effects]
    return tuple(dict.fromkeys(lines))


@dataclass
class _Walk:
    archive: Archive
    causes: list[str] = field(default_factory=list)
    effects: list[str] = field(default_factory=list)
    seen: set[tuple[int, int]] = field(default_factory=set)

    def step(self, version: Version) -> Step:
        return load_step(self.archive, version.step_id)

    def is_revert(self, version: Version) -> bool:
        return self.step(version).input("restored") is not None

    def versions(self, old: Version, new: Version) -> None:
        if old.id == new.id or (old.id, new.id) in self.seen:
            return
        self.seen.add((old.id, new.id))
        if new.line is None:  # surveys, lines and flows are set by people, and have no inputs
            self.causes.append(self.deed(new))
            return
        (first, before), (second, after) = self.unwound(old), self.unwound(new)
        only_old, only_new = ([v for v in a if v not in b] for a, b in ((before, after), (after, before)))
        for made, other, side in ((second, first, "second"), (first, second, "first")):
            if made and (source := self.processed_input(made, other)):
                own = only_new if side == "second" else only_old
                self.versions(*((old, source) if side == "second" else (source, new)))
                ran = ", ".join(described(entry) for entry in self.step(made).modules)
                self.causes.append(f"only the {side} took {source.ref} through: {ran}")
                self.causes += [f"only the {side} has this: {self.deed(version)}" for version in own]
                return
        if first and second and first.id != second.id:
            edited = any(not self.is_revert(version) for version in only_old + only_new)
            self.computations(first, second, unexplained=old.hash != new.hash and not edited)
        elif bool(first) != bool(second):
            made, side = (first, "first") if first else (second, "second")
            assert made is not None
            self.causes.append(f"only the {side} comes from {self.step(made).name}, which made {made.ref}")
        self.causes += [f"only the first has this: {self.deed(v)}" for v in only_old if not self.is_revert(v)]
        self.causes += [self.deed(version) for version in only_new]
        if not first and not second:
            self.import_inputs(only_old, only_new)

    def processed_input(self, made: Version, other: Version | None) -> Version | None:
        """The input of its own kind that `made` is a further stage of, if the other side stops short of that stage."""
        source = next(
            (i.version for i in self.step(made).inputs if i.role not in _NOT_DATA and i.version.kind == made.kind), None
        )
        return source if source and (other is None or other.path == source.path != made.path) else None

    def unwound(self, version: Version) -> tuple[Version | None, list[Version]]:
        """The computed version under this one, if any, and the imports, edits and reverts in it, oldest first."""
        computed, deeds, carried = None, [], False
        current: Version | None = version
        while current is not None:
            step = self.step(current)
            if step.is_computed:
                computed, carried = computed if carried else current, True
                current = step.input("corrections")
                continue
            if not carried or (current.step_id != current.recipe_id and not self.is_revert(current)):
                deeds.append(current)
            current = step.input("restored") or step.input("earlier")
        return computed, deeds[::-1]

    def deed(self, version: Version) -> str:
        step = self.step(version)
        who = f"by {version.author}" + (f' ("{" ".join(version.message.split())}")' if version.message else "")
        if restored := step.input("restored"):
            return f"{version.ref} is a revert to {restored.ref}, {who}"
        files = listed(map(_file, step.files), 3)
        run = load_run(self.archive, version.run_id)
        if version.line is None:
            return f"{version.ref} was saved {who}, in run {run.id} ({run.action} {run.subject})"
        how = described(step.modules[-1]) + f" from {files}" * bool(files)
        verb = "edited" if version.step_id != version.recipe_id else "imported" if run.action == "import" else "saved"
        return f"{version.ref} was {verb} {who}: {how}"

    def import_inputs(self, old: list[Version], new: list[Version]) -> None:
        """Of two imports, name the files that differ. The same file may have been matched with another geometry."""
        if not old or not new:
            return
        first, second = self.step(old[0]), self.step(new[0])
        if {file.sha256 for file in first.files} == {file.sha256 for file in second.files}:
            self.inputs(first, second, new[0].kind)
        elif max(len(first.files), len(second.files)) > 1:
            for side, one, other in (("first", first, second), ("second", second, first)):
                known = {file.sha256 for file in other.files}
                own = [_file(file) for file in one.files if file.sha256 not in known]
                self.causes += [f"files only in the {side}: {listed(own)}"] * bool(own)

    def computations(self, old: Version, new: Version, unexplained: bool) -> None:
        first, second = self.step(old), self.step(new)
        if first.id == second.id:
            self.causes.append(f"{old.ref} and {new.ref} are different outputs of one step, {first.name}")
            return
        count = len(self.causes)
        upstream = self.inputs(first, second, new.kind)
        self.recipes(first, second, new.path)
        if len(self.causes) == count and not upstream and unexplained:
            changed = changed_entries(*(load_run(self.archive, step.run_id).software for step in (first, second)))
            if changed:
                software = "; ".join(f"{name} from {was} to {now}" for name, (was, now) in changed.items())
                self.causes.append(f"the software that made {new.path} changed: {software}")
            else:
                self.causes.append(f"none on record: {old.ref} and {new.ref} share inputs, parameters and software")

    def inputs(self, first: Step, second: Step, kind: str) -> bool:
        """Follow the inputs that differ in content. Whether there are any."""
        before, after = ({i.role: i for i in s.inputs if i.role not in _NOT_DATA} for s in (first, second))
        found = False
        for role in {**before, **after}:
            old, new = before.get(role), after.get(role)
            if old is None or new is None:
                ref = (before | after)[role].version.ref
                self.effects.append(f"only the {'first' if old else 'second'} used {ref}")
            else:
                plan_only = role == GEOMETRY != kind and not (old.followed or new.followed)
                if self.content(old.version, plan_only) == self.content(new.version, plan_only):
                    continue
                self.versions(old.version, new.version)
                self.effects.append(f"{new.version.ref} in place of {old.version.ref}")
            found = True
        return found

    def content(self, version: Version, plan_only: bool) -> str:
        """A step that needs no elevations is not changed by them."""
        with self.archive.reading() as session:
            return session.get_one(GeometryVersion, version.id).plan_hash if plan_only else version.hash

    def recipes(self, first: Step, second: Step, path: str) -> None:
        pairs = aligned(*([entry["module"] for entry in step.modules] for step in (first, second)))
        for side, step, shared in (("first", first, set(pairs)), ("second", second, set(pairs.values()))):
            own = [entry for place, entry in enumerate(step.modules) if place not in shared]
            self.causes += [f"only the {side} ran {described(entry)}, for {path}" for entry in own]
        named = [{item.version.name for item in step.inputs} for step in (first, second)]
        for place, other in pairs.items():
            old, new = first.modules[place], second.modules[other]
            if old["algorithm"] != new["algorithm"]:
                self.causes.append(
                    f"the algorithm of {new['module']} changed from {old['algorithm']} to {new['algorithm']}"
                )
            for name in {**old["parameters"], **new["parameters"]}:
                (was, how_was), (now, how_now) = _used(first, old, name), _used(second, new, name)
                is_input = _names_one_of(was, named[0]) and _names_one_of(now, named[1])
                if was == now or name == "output" or is_input:
                    continue
                if how_was == how_now == _CHOSEN:
                    self.effects.append(f"{new['module']} chose another {name}: {from_to(was, now)}")
                else:
                    values = f"from {shown(was)}{how_was} to {shown(now)}{how_now}"
                    self.causes.append(f"{name} of {new['module']} changed {values}")


def _used(step: Step, module: dict[str, Any], name: str) -> tuple[Any, str]:
    """The value that a parameter had in effect, and where it came from if it was not given."""
    if (given := module["parameters"].get(name)) is not None:
        return given, ""
    if (used := step.remembered.get(name)) and used["inherited"]:
        return used["value"], " (the survey's)"
    if (choice := next((choice for choice in step.chosen if choice.name == name), None)) is None:
        return None, ""
    return _rounded(choice.value), _CHOSEN


def _rounded(value: Any) -> Any:
    if isinstance(value, list):
        return [_rounded(item) for item in value]
    return float(f"{value:.6g}") if isinstance(value, float) else value


def _names_one_of(value: Any, names: set[str]) -> bool:
    return isinstance(value, str) and value.partition("@")[0] in names


def _file(file: File) -> str:
    return f"{PurePath(file.path).name} (sha256 {(file.sha256 or 'unknown')[:12]})"
