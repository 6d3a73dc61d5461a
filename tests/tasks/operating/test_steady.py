"""A half-written file is not read."""

import sys
import time

import pytest

from schemas.errors import InputError, RunError
from tasks.case.files.finished import unfinished
from tasks.operating.steady import read_steadily, stamps_of


def test_a_file_must_lie_quiet_and_one_that_stops_mid_line_for_longer(tmp_path, monkeypatch):
    (tmp_path / "meters.csv").write_text("resource,mw\nL,8")
    (tmp_path / "tags.csv").write_text("resource,mw\nI,80\n")
    stamps, now = stamps_of(tmp_path), time.time()
    for later_s, expected in ((0, 2), (200, 1), (1100, 0)):
        monkeypatch.setattr(time, "time", lambda later_s=later_s: now + later_s)
        assert unfinished(stamps, 100) == [str(tmp_path / name) for name in ("meters.csv", "tags.csv")][:expected]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells whether a file is open for writing")
def test_a_writer_that_stalls_at_the_end_of_a_line_is_named(tmp_path):
    with (tmp_path / "meters.csv").open("w") as file:
        print("resource,mw\nL,80", file=file, flush=True)
        with pytest.raises(RunError, match=r"meters\.csv: still being written"):
            read_steadily(tmp_path, 0, pytest.fail, patience_s=0)
    assert read_steadily(tmp_path, 0, lambda: "read") == "read"


@pytest.mark.parametrize("fault", [False, True])
def test_a_file_that_changes_while_it_is_read_is_read_again(tmp_path, fault):
    file = tmp_path / "meters.csv"
    file.write_text("half\n")

    def read():
        if (text := file.read_text()) == "half\n":
            file.write_text("half and the rest\n")
            if fault:
                raise InputError("cut short")
        return text

    assert read_steadily(tmp_path, 0, read) == "half and the rest\n"
