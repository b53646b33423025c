"""Files that were recorded together, lined up and reduced to one recording's signals."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import datetime, tzinfo
from pathlib import Path
from typing import BinaryIO

from appliance.formats.reading.kinds import open_source
from appliance.formats.reading.source import FormatError, Hints, Source, check_length
from dsp.blocks import Site
from dsp.night import Sensor
from dsp.signals import Piece, Signals, assemble, joined


@dataclass(frozen=True)
class Recording:
    signals: Signals
    # The time of the first sample: none without a clock, two if day and month could be swapped.
    starts_unix_s: tuple[float, ...]
    warnings: tuple[str, ...]


@dataclass
class _File:
    path: Path
    source: Source
    size: int
    sensors: frozenset[Sensor]  # those that it is read for
    starts_unix_s: tuple[float, ...]
    offset_s: float = 0


def read_recording(
    paths: Sequence[tuple[Path, Site]],
    hints: Hints,
    *,
    start_unix_s: float | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Recording:
    """Read files, each with the site that it is from if it turns out to be an accelerometer's.

    `start_unix_s` stands in for the clock of those that have none. Errors name their file.
    """
    with ExitStack() as stack:
        files = [_open(stack, path, site, hints, start_unix_s) for path, site in paths]
        _share_out_sensors(files)
        # An oximeter is put on and taken off in its own time, so the others set the span.
        main = [file for file in files if file.sensors - {"oximeter"}] or files
        files.sort(key=lambda file: not any(file is other for other in main))
        starts_unix_s, warnings = _line_up(files, main, hints.zone)

        pieces: list[Piece] = []
        end_s, done, total = 0.0, 0, sum(file.size for file in files)
        for file in sorted(main, key=lambda file: file.offset_s) + files[len(main) :]:
            is_main = any(file is other for other in main)
            with named(file.path):
                if is_main and file.offset_s > end_s:
                    raise FormatError(
                        "by its clock it starts after the other files end; "
                        "use --each to score them apart"
                    )
                own: list[Piece] = []
                for batch in file.source.read(file.offset_s, file.sensors):
                    own += joined(batch.pieces)
                    progress((done + batch.share * file.size) / total)
                check_length(batch.end_s if is_main else 0)
            done += file.size
            warnings += [f"{file.path}: {warning}" for warning in file.source.warnings]
            if is_main:
                end_s = max(end_s, batch.end_s)
            elif batch.end_s <= 0 or file.offset_s >= end_s:
                assert starts_unix_s  # only clocks can set files apart
                spans = [(file.offset_s, batch.end_s), (0, end_s)]
                own_span, span = (span_text(starts_unix_s[0], *s, hints.zone) for s in spans)
                warnings.append(
                    f"{file.path}: left out, since it covers {own_span} and the recording {span}; "
                    "if its clock is wrong, give --oximeter-offset"
                )
                continue
            pieces += own
    return Recording(assemble(pieces, round(end_s, 3)), starts_unix_s, tuple(warnings))


@contextmanager
def named(path: Path) -> Iterator[None]:
    """Makes whatever keeps a file from being read into one error that begins with its name."""
    try:
        yield
    except FormatError as error:
        raise FormatError(f"{path}: {error}") from None
    except OSError as error:
        raise FormatError(f"{path}: {error.strerror or error}") from None


def open_file(path: Path) -> BinaryIO:
    # Opening a pipe would wait for ever if nobody wrote to it.
    if path.exists() and not path.is_file():
        raise FormatError(
            "it is a folder" if path.is_dir() else "it is a pipe or device, not a file"
        )
    return path.open("rb")


def clock_text(unix_s: float, zone: tzinfo | None) -> str:
    return f"{datetime.fromtimestamp(unix_s, zone):%d %b %Y %H:%M}".lstrip("0")


def span_text(origin_unix_s: float, start_s: float, end_s: float, zone: tzinfo | None) -> str:
    start, end = (clock_text(origin_unix_s + time_s, zone) for time_s in (start_s, end_s))
    return f"{start} to {end}"


def ambiguous_start(starts_unix_s: tuple[float, ...], zone: tzinfo | None) -> FormatError:
    either = " or ".join(clock_text(start, zone) for start in starts_unix_s)
    return FormatError(
        f"it could start on {either}; say which with --date-order day-first or month-first"
    )


def _open(
    stack: ExitStack, path: Path, site: Site, hints: Hints, start_unix_s: float | None
) -> _File:
    with named(path):
        source = open_source(stack.enter_context(open_file(path)), path.name, hints, site)
        if site is Site.ABDOMEN and "abdomen" not in source.sensors:
            raise FormatError("it was given for the abdomen, but holds no accelerometer or belt")
        sensors = frozenset[Sensor]({"abdomen"}) if site is Site.ABDOMEN else source.sensors
        given = () if start_unix_s is None else (start_unix_s,)
        return _File(path, source, path.stat().st_size, sensors, source.starts_unix_s or given)


def _share_out_sensors(files: list[_File]) -> None:
    """A file for one sensor alone is meant to stand in for that channel of a recorder's file."""
    taken: dict[Sensor, _File] = {}
    for file in sorted(files, key=lambda file: len(file.sensors) > 1):
        own = file.sensors - taken.keys()
        for sensor in sorted(file.sensors - own):
            if not own or (
                len(taken[sensor].source.sensors) > 1 and len(taken[sensor].sensors) > 1
            ):
                advice = ", or --abdomen for a second patch" if sensor == "chest" else ""
                raise FormatError(
                    f"{file.path}: {taken[sensor].path} already gives the {sensor} signal; "
                    f"use --each to score them apart{advice}"
                )
        file.sensors = own
        taken |= dict.fromkeys(own, file)


def _line_up(
    files: list[_File], main: list[_File], zone: tzinfo | None
) -> tuple[tuple[float, ...], list[str]]:
    """Sets each file's offset. Gives the recording's start, and what the user should know."""
    clocked = [file for file in files if file.starts_unix_s]
    if len(clocked) < len(files):
        warnings = [
            f"{file.path}: it has no clock, so all files are taken to start together; "
            "give its start with --start to line them up"
            for file in files
            if clocked and not file.starts_unix_s
        ]
        return clocked[0].starts_unix_s if clocked else (), warnings

    # The dates of files that were recorded together settle one another.
    anchor = min(files, key=lambda file: len(file.starts_unix_s))
    timelines = [
        [min(file.starts_unix_s, key=lambda start: abs(start - near)) for file in files]
        for near in anchor.starts_unix_s
    ]
    origins = [min(starts[: len(main)]) for starts in timelines]
    for file, start in zip(files, timelines[0], strict=True):
        file.offset_s = start - origins[0]
    return tuple(origins), []
