"""A run as one HTML page that needs no other file. Every text passes through `escape`."""

import base64
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from html import escape
from pathlib import Path
from string import Template

import numpy as np

from fslp_rt.observers.recording.reader import Recording
from fslp_rt.observers.report import charts
from fslp_rt.observers.report.run import Run

_TEMPLATE = Path(__file__).with_name("page.html")
_MOVE_HEADER = (
    "#", "Outcome", "Took (s)", "At (s)", "From", "To", "Least clearance (m)", "Peak sway (rad)",
    "Slowest answer (ms)", "Late", "Not feasible",
)  # fmt: skip
_MOST_EVENTS, _MOST_TRIPS, _MOST_PATHS = 2000, 3, 7


def write_page(run: Run, recording: Recording, path: Path) -> None:
    began = datetime.fromtimestamp(run.began_ns / 1e9, UTC)
    about = (
        f"Recorded on {began:%Y-%m-%d at %H:%M:%S} UTC by fslp-rt {recording.version}: "
        f"{run.losses.describe(recording.is_whole)}."
    )
    series = charts.series_of(run.kind)
    known = [name for name in series if np.isfinite(run.columns[name]).any()]
    page = Template(_TEMPLATE.read_text(encoding="utf-8")).substitute(
        title=escape(recording.path.name),
        about=escape(about),
        warnings="".join(f"<p class=warning>{escape(w)}</p>" for w in _warnings(run, recording)),
        tiles=_tiles(run),
        overview=_overview(run),
        moves=_moves(run),
        series="".join(_image(charts.series_chart(run, name), series[name][0]) for name in known),
        events=_events(run),
        learnt=_learnt(run),
        configs="".join(f"<pre>{escape(_config_text(config))}</pre>" for config in run.configs),
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def _warnings(run: Run, recording: Recording) -> list[str]:
    warnings = [] if recording.is_whole else [f"{recording.damage or recording.early_end}."]
    warnings += [f"Tripped at {trip.time:.2f} s. {trip.text}." for trip in run.trips[:_MOST_TRIPS]]
    if len(run.trips) > _MOST_TRIPS:
        warnings.append(f"It tripped {len(run.trips):,} times in all; see the events.")
    warnings += _of_breaches(run)
    if run.left_out:
        warnings.append(f"{run.left_out.capitalize()}.")
    if run.losses.lost.total():
        warnings.append("The recorder lost messages, so the figures leave some answers out.")
    if not run.scenes:
        warnings.append("The recording has no config, so the scene and the limits are missing.")
    return warnings


def _of_breaches(run: Run) -> Iterator[str]:
    depths, times = run.depths_in_margins(), run.columns["time"]
    if depths.any():
        first, deepest = times[np.flatnonzero(depths)[0]], depths.argmax()
        what = "an obstacle" if run.columns["clearance"][deepest] <= 0 else "an obstacle's margin"
        yield (
            f"The load was inside {what}: {depths[deepest]:.3g} m nearer than is allowed, at "
            f"{times[deepest]:.2f} s. It first came too near at {first:.2f} s."
        )
    if run.breaches:
        limits = ", ".join(dict.fromkeys(each.text for each in run.breaches))
        yield f"Trajectories breached {limits}, first at {run.breaches[0].time:.2f} s."


def _tiles(run: Run) -> str:
    columns = run.columns
    times, clearance = columns["answer_ms"], np.fmin.reduce(columns["clearance"])
    median, slow = np.percentile(times, [50, 99])
    arrived = sum(move.outcome == "arrived" for move in run.moves)
    late, infeasible = (times > columns["deadline_ms"]).sum(), (columns["feasible"] == 0).sum()
    tiles = [
        ("Duration", f"{np.ptp(columns['time']):,.1f} s", f"{len(times):,} answers"),
        ("Moves", f"{len(run.moves):,}", f"{arrived:,} arrived"),
        ("Median answer", f"{median:.1f} ms", f"99 % within {slow:.1f} ms"),
        ("Late answers", f"{late:,}", f"slowest {times.max():.1f} ms"),
        ("Not feasible", f"{infeasible:,}", "trajectories"),
    ]
    if math.isfinite(clearance):
        tiles.append(("Least clearance", f"{clearance:.4f} m", "from the load's centre"))
    layout = "<div class=card><dt>{}</dt><dd>{}<small>{}</small></dd></div>"
    return "".join(layout.format(*map(escape, tile)) for tile in tiles)


def _overview(run: Run) -> str:
    chapters, pictures = run.chapters(_MOST_PATHS), []
    for rows, scenes in chapters:
        when = ", {:.1f} to {:.1f} s".format(*run.columns["time"][rows][[0, -1]])
        title = "Path of the load" + " from above and from the side" * (run.kind.dimensions == 3)
        title += when * (len(chapters) > 1)
        title += "; dotted obstacles stood for only a part of it" * (len(scenes) > 1)
        pictures.append((title, charts.path_chart(run, rows, scenes)))
    pictures.append(("Answer times against the deadline", charts.histogram(run)))
    return "".join(
        f"<section class=card><h2>{title}</h2>{_image(svg, title)}</section>"
        for title, svg in pictures
    )


def _moves(run: Run) -> str:
    rows = [
        (
            *(number, move.outcome, f"{move.duration:.2f}", f"{move.began:.2f}"),
            *(_place(move.start), _place(move.target)),
            "" if math.isnan(move.min_clearance) else f"{move.min_clearance:.4f}",
            *(f"{move.peak_angle:.3f}", f"{move.slowest_answer_ms:.1f}"),
            *(move.late_answers, move.infeasible_answers),
        )
        for number, move in enumerate(run.moves, 1)
    ]
    return _table("moves", _MOVE_HEADER, rows) if rows else "<p>The crane made no move.</p>"


def _events(run: Run) -> str:
    rows = [(f"{event.time:.2f}", event.text) for event in run.events[:_MOST_EVENTS]]
    if (more := len(run.events) - len(rows)) > 0:
        rows.append(("", f"and {more:,} more"))
    if not rows:
        return "<p>No stop, refusal, reload, restart, trip or fault.</p>"
    return _table("events", ("At (s)", "Event"), rows)


def _learnt(run: Run) -> str:
    if not run.learnt:
        return "<p>The recording does not say.</p>"
    return _table("learnt", ("Part", "At the end of the recording"), run.learnt.items())


def _config_text(config: dict[str, object]) -> str:
    lines = []
    for section, table in config.items():
        keys = table.items() if isinstance(table, dict) else [("", table)]
        lines += [f"{section}{name and '.'}{name} = {json.dumps(value)}" for name, value in keys]
    return "\n".join(lines)


def _place(place: Sequence[float]) -> str:
    return ", ".join(f"{number:z.3f}" for number in place)


def _table(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def row(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(str(cell))}</{tag}>' for cell in cells)}</tr>\n"

    body = "".join(row("td", cells) for cells in rows)
    table = f"<table id={name}><thead>{row('th', header)}</thead><tbody>{body}</tbody></table>"
    return f"<div class=scroll tabindex=0>{table}</div>"


def _image(svg: bytes, title: str) -> str:
    data = base64.b64encode(svg).decode()
    return f'<img alt="{escape(title)}" src="data:image/svg+xml;base64,{data}">'
