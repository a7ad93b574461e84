"""One simulated crane's log, saved as real loggers save theirs. Its pendulum is 1.34 m long."""

import datetime
import json
import math
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import xlsxwriter

from fslp_rt.identify.log import LogError
from fslp_rt.identify.table import read_table

LOGS = Path(__file__).with_name("logs")
CLEAN = np.loadtxt(LOGS / "high_pass.csv", delimiter=",", skiprows=1)[:, :4]
SIGNALS = ("time", "cart", "rope", "angle")
NAMES = ("t", "cart", "rope", "angle")


@pytest.mark.parametrize(
    "words",
    [
        "high_pass.csv --time t --cart cart --rope rope --angle angle --time-unit ms",
        "status_lines.csv --time t --cart cart --rope rope --angle angle --time-unit ms",
        "no_header.csv --time 1 --cart 2 --rope 3 --angle 4 --time-unit ms",
        "no_rope_column.csv --time t --cart cart --rope-length 1.34 --angle 3 --time-unit ms",
        "twincat_scope.csv --cart cart --rope rope --angle angle",
        "twincat_scope.csv --time 1 --cart 2 --rope 4 --angle 6 --time-unit ms",
    ],
)
def test_83_each_layout_gives_the_same_crane(fslp_rt, words):
    name, *flags = words.split()
    status, output, _ = fslp_rt("identify", LOGS / name, *flags, "--json")
    found = json.loads(output)
    assert status == 0 and found["angle_scale"] == pytest.approx(math.radians(1))
    assert found["pendulum_length"] == pytest.approx(1.34, abs=0.002)
    assert found["damping"] == pytest.approx(0.05, abs=0.002)
    assert found["angle_delay"] == pytest.approx(0, abs=0.002)


def test_82_a_high_passed_angle_gives_no_scale(fslp_rt):
    flags = ["--time=t", "--cart=cart", "--rope=rope", "--angle=5", "--time-unit=ms"]
    status, output, errors = fslp_rt("identify", LOGS / "high_pass.csv", *flags)
    assert status == 1 and "high-pass" in errors and "Doubtful" in output
    assert "scale =" not in output and "angle_delay_ms" not in output


def test_84_a_huge_file_with_no_line_end_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.csv").open("wb") as file:
        file.write(b"0,1," * 20_000)
        file.truncate(4 * 2**30)
    with pytest.raises(LogError, match="line 1 has no end"):
        read_table(path, dict(zip(SIGNALS, NAMES, strict=True)))


def assert_clean(path, names, seconds=1e-3):
    log = read_table(path, dict(zip(SIGNALS, names, strict=True)), seconds)
    for signal, column in zip(SIGNALS[1:], CLEAN.T[1:], strict=True):
        assert log.signals[signal].t == pytest.approx(CLEAN[:, 0] / 1e3, abs=1e-6)
        assert log.signals[signal].value == pytest.approx(column)
    return log


@pytest.mark.parametrize("has_dates", [False, True])
def test_83_a_workbook_is_read_from_the_sheet_that_has_the_columns(tmp_path, has_dates):
    with xlsxwriter.Workbook(path := tmp_path / "log.xlsx") as book:
        book.add_worksheet("Notes").write_column(0, 0, ["Crane 3, bay 2"] * 2000)
        sheet, dated = book.add_worksheet("Run"), book.add_format({"num_format": "d/m/yy hh:mm:ss"})
        sheet.write_row(2, 1, NAMES)
        for row, (t, *cells) in enumerate(CLEAN.tolist(), 3):
            when = datetime.datetime(2026, 1, 2, 23, 59, 50) + datetime.timedelta(milliseconds=t)
            sheet.write(row, 1, *((when, dated) if has_dates else (t,)))
            sheet.write_row(row, 2, cells)
    assert "the sheet 'Run'" in assert_clean(path, NAMES).notes[0]


@pytest.mark.parametrize(
    ("variables", "names"),
    [
        (dict(zip(NAMES, CLEAN.T, strict=True)) | {"gains": [1, 2, 3], "who": "me"}, NAMES),
        (
            {"out": {"time": CLEAN[:, 0], "y": CLEAN[:, 1:]}},
            ["out.time", "out.y.1", "out.y.2", "out.y.3"],
        ),
        ({"ans": CLEAN.T}, "1234"),
    ],
)
def test_83_a_matlab_file_may_hold_vectors_structs_or_a_matrix(tmp_path, variables, names):
    scipy.io.savemat(path := tmp_path / "log.mat", variables)
    assert_clean(path, names)


def test_83_a_matlab_file_of_version_7_3_is_read(tmp_path):
    with h5py.File(path := tmp_path / "log.mat", "w", userblock_size=512) as file:
        for name, column in zip(NAMES, CLEAN.T, strict=True):
            file.create_dataset(name, data=column[None]).attrs["MATLAB_class"] = np.bytes_("double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    assert_clean(path, NAMES)


def test_vectors_of_other_lengths_are_not_paired_with_the_times(tmp_path):
    variables = dict(zip(NAMES, CLEAN.T, strict=True)) | {"angle": CLEAN[::2, 3]}
    scipy.io.savemat(path := tmp_path / "log.mat", variables)
    with pytest.raises(LogError, match=r"no column 'angle'.* of the vectors of 1,500 samples"):
        assert_clean(path, NAMES)


def test_twincat_signals_keep_their_own_rates(tmp_path):
    rows = ["Name\tcart\tName\tangle", "SampleTime[ms]\t10\tSampleTime[ms]\t20", ""]
    rows += [f"{10 * n}\t{n},5\t" + (f"{20 * n}\t-{n}" if n < 25 else "\t") for n in range(50)]
    (path := tmp_path / "scope.csv").write_text("\n".join([*rows, "EOF"]))
    signals = read_table(path, {"cart": "cart", "angle": "angle"}, rope_length=2).signals
    assert signals["cart"].value == pytest.approx(100 * signals["cart"].t + 0.5)
    assert signals["angle"].value == pytest.approx(-50 * signals["angle"].t)
    assert [len(signals[name].t) for name in ("cart", "angle")] == [50, 25]
