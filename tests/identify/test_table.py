"""CSV files as people save them."""

import re

import numpy as np
import pytest

from fslp_rt.identify.log import PAUSE, LogError
from fslp_rt.identify.table import read_table

NAMES = {"time": "t", "cart": "x", "rope": "Länge", "angle": "phi"}
T = np.arange(400) / 8
TRUTH = {"cart": T / 4 - 3, "rope": 1 + T / 16, "angle": np.sin(T).round(4)}
ROWS = [",".join(f"{value:.7f}" for value in row) for row in zip(T, *TRUTH.values(), strict=True)]
HEADER = "t,x,Länge,phi"
PLAIN = "\n".join([HEADER, *ROWS]) + "\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def with_times(spelling):
    return "\n".join(
        [HEADER, *(spelling(t) + row[row.index(",") :] for t, row in zip(T, ROWS, strict=True))]
    )


def clock(t):
    minutes, seconds = divmod(t + 86_390, 60)
    return f"{minutes // 60 % 24:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"


def one_value_a_row():
    lines = [HEADER]
    for t, *cells in (row.split(",") for row in ROWS):
        lines += [t + "," * (n + 1) + cell + "," * (2 - n) for n, cell in enumerate(cells)]
    return "\n".join(lines)


def read(tmp_path, content, names=NAMES):
    path = tmp_path / "log.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(path, names, 1.0, 1.0)


SAME = {
    "plain": PLAIN,
    "semicolons and decimal commas": GERMAN,
    "quoted decimal commas": re.sub(r"(-?\d+)\.(\d+)", r'"\1,\2"', PLAIN),
    "a BOM and CRLF": "\ufeff" + PLAIN.replace("\n", "\r\n"),
    "UTF-16 and tabs": PLAIN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no BOM": GERMAN.encode("utf-16-le"),
    "Windows's encoding": GERMAN.encode("cp1252"),
    "title rows": "sep=;\nCrane 3, bay 2;;;\n\n" + GERMAN,
    "a row of units": PLAIN.replace("phi\n", "phi\ns,m,m,rad\n"),
    "a padded header in capitals": PLAIN.replace(HEADER, " T , X , LÄNGE , Phi "),
    "status lines": PLAIN.replace("00\n1", "00\n//at limit, 3\nE12: slow, 1 s, retry\n1"),
    "a header as a comment": "# " + PLAIN,
    "one value a row": one_value_a_row(),
    "newest first": "\n".join([HEADER, *ROWS[::-1]]),
    "epoch times": with_times(lambda t: f"{1.7e9 + t:.3f}"),
    "dates, over midnight": with_times(lambda t: f"01/02/2026 {clock(t)}"),
    "a row that is cut off": PLAIN + "50.0,9.",
    "negatives in brackets": re.sub(r"-([\d.]+)", r"(\1)", PLAIN),
    "a trailing minus": re.sub(r"-([\d.]+)", r"\1-", PLAIN),
    "a typographic minus": PLAIN.replace("-", "\N{MINUS SIGN}"),
}


@pytest.mark.parametrize("name", SAME)
def test_every_spelling_gives_the_same_signals(tmp_path, name):
    signals = read(tmp_path, SAME[name]).signals
    for signal, truth in TRUTH.items():
        assert signals[signal].t == pytest.approx(T, abs=1e-6)
        assert signals[signal].value == pytest.approx(truth)


@pytest.mark.parametrize(
    ("content", "numbers"),
    [
        (PLAIN, "1234"),
        (GERMAN, "1234"),
        ("\n".join(ROWS), "1234"),
        ("Crane 3 of bay 2\n" + "\n".join(ROWS).replace(",", "  ").replace(".", ","), "1234"),
        (PLAIN.replace(HEADER, "0,1,2,3"), "0123"),
    ],
    ids=["a header", "semicolons", "no header", "spaces", "numbers for names"],
)
def test_columns_can_be_given_by_number(tmp_path, content, numbers):
    signals = read(tmp_path, content, dict(zip(NAMES, numbers, strict=True))).signals
    for signal, truth in TRUTH.items():
        assert signals[signal].value == pytest.approx(truth)


REFUSED = {
    "it is empty": "",
    "no numbers under 't'": HEADER,
    "a workbook that cannot be read": b"PK\x03\x04rest",
    "a MATLAB file that cannot be read": b"MATLAB 5.0".ljust(124) + b"\0\1IMrest of it",
    "give their numbers, from 1 to 4": "\n".join(ROWS),
    "no column 'phi' for --angle; did you mean 'phi1'": PLAIN.replace("phi", "phi1"),
    "2 columns are named 'x'": PLAIN.replace("phi", "phi,x"),
    "line 2 has 8 cells for 4 columns; with decimal commas": PLAIN.replace(".", ","),
    "line 2 has '(3.0000000' under 'x'": PLAIN.replace(",-", ",("),
    "one decimal mark": GERMAN + "51;1.234;1;0\n",
    "lost their fractions": with_times(lambda t: f"{t:.0f}"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_file_that_cannot_be_read_is_told_why(tmp_path, cause):
    with pytest.raises(LogError, match=re.escape(cause)):
        read(tmp_path, REFUSED[cause])


def test_without_flags_the_columns_are_listed(tmp_path):
    with pytest.raises(LogError, match="--rope, --angle; line 1 has 't', 'x', 'Länge', 'phi'"):
        read(tmp_path, PLAIN, {"time": "t", "cart": "x"})


@pytest.mark.parametrize("marks", [",.", ".,"])
def test_marks_between_thousands_are_told_by_the_other_columns(tmp_path, marks):
    content = with_times(lambda t: f'"{1000 * t:_.0f}"').replace(",", ";")
    content = content.translate(str.maketrans("_.", marks))
    (path := tmp_path / "log.csv").write_text(content)
    assert read_table(path, NAMES, 1e-3).signals["cart"].t == pytest.approx(T)


def test_a_stray_cell_is_left_out_and_named(tmp_path):
    log = read(tmp_path, PLAIN.replace("-3.0000000", "#DIV/0!"))
    assert log.signals["cart"].value == pytest.approx(TRUTH["cart"][1:])
    assert "line 2 has '#DIV/0!' under 'x'" in log.notes[0]


def test_two_logs_in_one_file_are_kept_apart(tmp_path):
    t = read(tmp_path, PLAIN + PLAIN).signals["angle"].t
    assert t == pytest.approx(np.append(T, T + T[-1] + PAUSE))
