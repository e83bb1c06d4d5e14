"""The input of a verb: its FILE argument, the options that say how to read it, and safe output beside it."""

import functools
import inspect
import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer

from mppp import datasets
from mppp.cli.output import print_message
from mppp.data import Frequencies, InputError, Sample, Survey
from mppp.data.recorded_times import Rounding
from mppp.io.containers.files import display_name
from mppp.io.options import Axis, DateOrder, Decimal, Layout, Options, flag
from mppp.io.reader import read_source, select_sample

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Source:
    """What a verb was given to work on.

    Attributes:
        name: the sample's name if one was chosen, and otherwise the file's or the example's.
        path: the file, or None for an example and for standard input.
        layout, notes: how it was read.
    """

    data: Sample | Survey
    name: str
    path: Path | None = None
    layout: str = "frequencies"
    notes: tuple[str, ...] = ()

    @property
    def is_many(self) -> bool:
        return isinstance(self.data, Survey) and len(self.data) > 1

    def one(self) -> Sample:
        """The only sample."""
        if not isinstance(self.data, Survey):
            return self.data
        if len(self.data) == 1:
            return self.data[0]
        raise InputError(
            f"{self.name} holds {len(self.data):,} samples, and this takes one. "
            f'Choose it with --sample, such as --sample "{self.data.names[0]}".'
        )

    def each(self, compute: Callable[[Any], "pd.DataFrame"]) -> "pd.DataFrame":
        """The table of the only sample, or those of several stacked, with the reason in `note` where one fails."""
        if not isinstance(self.data, Survey) or not self.is_many:
            return compute(self.one())
        from mppp.data.result_tables import per_sample

        return per_sample(self.data, compute)

    def check_output(self, path: Path) -> None:
        """Raise now what `output` would raise, before long work starts."""
        self._draft(path).unlink()

    @contextmanager
    def output(self, path: Path) -> Iterator[Path]:
        """Yields a path to write to, with the same suffix. It takes the place of `path` if the block succeeds."""
        draft = self._draft(path)
        try:
            yield draft
            if os.path.exists(path):
                shutil.copymode(path, draft)
            draft.replace(os.path.realpath(path))
        except BrokenPipeError:
            raise
        except OSError as error:
            raise _unwritable(path, error.strerror or str(error)) from None
        finally:
            draft.unlink(missing_ok=True)

    def _draft(self, path: Path) -> Path:
        target = Path(os.path.realpath(path))
        if os.path.exists(path):
            if self._is_input(target):
                raise InputError(f"{path} is the input file, and mppp never writes over it. Choose another name.")
            if not os.path.isfile(path):
                raise _unwritable(path, "it is a folder" if target.is_dir() else "it is not an ordinary file")
            if not os.access(path, os.W_OK):
                raise _unwritable(path, "it is read-only")
        draft = target.with_name(f".mppp-{secrets.token_hex(6)}{Path(path).suffix}")
        try:
            draft.touch(exist_ok=False)
        except OSError as error:
            missing = isinstance(error, FileNotFoundError)
            raise _unwritable(path, "its folder does not exist" if missing else str(error.strerror)) from None
        return draft

    def _is_input(self, target: Path) -> bool:
        try:
            # Without a path, the input may still be a file that the shell put on standard input.
            return os.path.samestat(target.stat(), self.path.stat() if self.path else os.fstat(0))
        except OSError:
            return False


def _unwritable(path: Path, reason: str) -> InputError:
    return InputError(f"Cannot write {path}: {reason}. Choose another place.")


# Each keyword of `mppp.read`, with its type, placeholder and help, under its panel of the help page.
_PANELS: dict[str, dict[str, tuple[Any, str | None, str]]] = {
    "Input": {
        "example": (str, "NAME", f"A bundled sample in place of FILE: {', '.join(datasets.NAMES)}."),
        "sample": (str, "NAME", "Use only this sample."),
        "effort": (float, "NUMBER", "The effort behind each sample of counts, in any unit. 1 if not given."),
        "ignore": (list[str], "NAME", "Leave out this column, species or sample. Can be repeated."),
    },
    "How to read FILE (needed only where mppp asks)": {
        "layout": (Layout, "NAME", f"One of {', '.join(get_args(Layout))}."),
        "species_in": (Axis, "WHERE", "Whether species are the rows or the columns."),
        "species_column": (str, "NAME", "The column that names the species."),
        "sample_column": (str, "NAME", "The column that names the sample, or none."),
        "count_column": (str, "NAME", "The column of counts, or none."),
        "unit_column": (str, "NAME", "The column of sampling units, for incidence data."),
        "units": (int, "N", "The number of sampling units, for incidence data."),
        "missing": (int, "N", "The count that NA stands for."),
        "header": (bool, "", "Whether the first row holds names."),
        "sheet": (str, "NAME", "The sheet of a workbook, or file of an archive."),
        "encoding": (str, "NAME", "The text encoding, such as cp1250."),
        "separator": (str, "TEXT", "Between cells: one character, tab or space."),
        "decimal": (Decimal, "MARK", "The decimal mark: point or comma."),
    },
    "Field logs": {
        "start": (str, "TIME", "When the survey began: a number, date or time."),
        "end": (str, "TIME", "When it ended."),
        "time_column": (str, "NAME", "The column of times, or of a curve's efforts."),
        "rho": (int, "N", "A species was recorded at most this many times."),
        "resolution": (float, "STEP", "The step to which times were rounded; for dates, in days."),
        "rounding": (Rounding, "HOW", "How they were rounded: nearest, down or up."),
        "date_order": (DateOrder, "ORDER", "How dates are written: dmy, mdy or ymd."),
    },
}
_OPTIONS = {name: (panel, *entry) for panel, entries in _PANELS.items() for name, entry in entries.items()}
_FILE = typer.Argument(metavar="FILE", help='The data, or "-" for standard input.', show_default=False)
# Keeps these parameters apart from a verb's own.
_PREFIX = "input_"


def takes_source(verb: Callable[..., None]) -> Callable[..., None]:
    """Give a verb, whose first parameter is a `Source`, the FILE argument and the input options in its place."""

    @functools.wraps(verb)
    def command(**arguments: Any) -> None:
        given = {name: arguments.pop(_PREFIX + name) for name in ("file", *_OPTIONS)}
        verb(_open(**{name: value for name, value in given.items() if value not in (None, [])}), **arguments)

    def parameter(name: str, kind: Any, declaration: Any) -> inspect.Parameter:
        annotation = Annotated[kind | None, declaration]
        return inspect.Parameter(_PREFIX + name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)

    _, *own = inspect.signature(verb, eval_str=True).parameters.values()
    parameters = [parameter("file", str, _FILE), *(each.replace(kind=each.KEYWORD_ONLY) for each in own)]
    for name, (panel, kind, metavar, text) in _OPTIONS.items():
        flags = "--header/--no-header" if kind is bool else flag(name)
        option = typer.Option(flags, metavar=metavar, rich_help_panel=panel, help=text, show_default=False)
        parameters.append(parameter(name, kind, option))
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command


def _open(file: str | None = None, example: str | None = None, **given: Any) -> Source:
    options = Options(**given)
    if example is not None and file is None:
        for name in given.keys() - {"effort", "sample"}:
            raise InputError(f"{flag(name)} is for a FILE, not for an example. Leave it out.")
        data = Frequencies(datasets.load(example).to_dict(), options.effort or 1.0, name=example)
        return Source(select_sample(data, options.sample), example)
    if file is None or example is not None:
        raise InputError("Give either a FILE or --example NAME, such as --example bird.")
    try:
        reading = read_source(file, options)
    except InputError as error:
        raise InputError(re.sub(r"(?<=give )rho=(?=\d)", f"{flag('rho')} ", str(error))) from None
    print_message(f"{display_name(file)}: {reading.notes[0]}")
    for note in reading.notes[1:]:
        print_message(f"  {'warning: ' * (note in reading.cautions)}{note}")
    path = None if file == "-" else Path(os.path.expanduser(file))
    return Source(reading.data, options.sample or display_name(file), path, reading.layout, reading.notes)
