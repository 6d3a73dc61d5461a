"""Which files intake takes, and that it takes each once, whenever it is killed."""

import itertools
import os
import threading
import time

import pytest

from tasks.case import table_files
from tasks.intake import limits
from tasks.intake.office import Intake, await_intake
from tests.tasks.intake.drops import Drops, bid


@pytest.fixture
def drops(tmp_path):
    return Drops(tmp_path)


def test_the_same_file_twice_does_nothing(drops):
    drops.submit("ACME", "bids.csv", bid(20))
    assert drops.take("-15:01") == []
    drops.drop("ACME", "bids.csv", bid(20))
    assert drops.take("-15:02") == []
    assert drops.submit("ACME", "bids-again.csv", bid(20), "-15:03").is_repeat
    assert drops.prices_of() == [20]
    assert ["Nothing was done" in receipt for receipt in drops.receipts("ACME")] == [True, False]


@pytest.mark.parametrize("names", [("bids-1.csv", "bids-2.csv", "bids-3.csv"), ("bids.csv",) * 3])
def test_a_file_that_was_corrected_can_be_put_back(drops, names):
    for name, price, at in zip(names, (20, 25, 20), ("-15:01", "-15:02", "-15:03"), strict=True):
        drops.submit("ACME", name, bid(price), at)
    assert drops.prices_of() == [20, 25, 20]


def test_copying_an_old_file_over_itself_does_not_undo_its_correction(drops):
    drops.submit("ACME", "bids-1.csv", bid(20), "-15:01")
    drops.submit("ACME", "bids-2.csv", bid(25), "-15:02")
    drops.drop("ACME", "bids-1.csv", bid(20))
    assert (drops.take("-15:03"), drops.prices_of()) == ([], [20, 25])


def test_a_rejected_file_is_judged_again_only_when_it_is_sent_again(drops):
    assert drops.submit("ACME", "bids.csv", bid(1200)).status == "rejected"
    assert drops.submit("ACME", "bids.csv", bid(1200), "-15:01").is_repeat
    assert len(drops.receipts("ACME")) == 1
    with (drops.case / "market.toml").open("a") as settings:
        settings.write("energy_bid_cap = 1250\n")
    assert drops.take("-15:02") == []
    assert drops.submit("ACME", "bids.csv", bid(1200), "-15:03").status == "accepted"


def test_a_half_written_file_waits(drops, monkeypatch):
    drops.drop("ACME", "bids.csv.part", bid(1))
    drops.drop("ACME", "bids.xlsx", b"PK\x03\x04")
    drops.drop("ACME", "bids-cut.csv", "resource,product,mw,price\nG1,energy,10")
    with drops.drop("ACME", "bids-open.csv", bid(20)).open("a"):
        assert drops.take() == []
        assert len(drops.intake.receiver.waiting) == 3
    drops.drop("ACME", "bids-cut.csv", "resource,product,mw,price\nG1,energy,100,25\n")
    assert [verdict.status for verdict in drops.take("-15:30")] == ["accepted"] * 2
    assert drops.prices_of() == [20, 25]
    later = time.time() + 11
    monkeypatch.setattr(time, "time", lambda: later)
    assert [(verdict.file, verdict.status) for verdict in drops.take()] == [("bids.xlsx", "rejected")]


def test_text_with_no_last_line_end_waits_in_the_service_and_is_judged_by_the_command(drops):
    drops.drop("ACME", "bids.csv", "resource,product,mw,price\nG1,energy,100,20")
    drops.receive("-15:00")
    assert drops.intake.receiver.waiting == [("ACME", "bids.csv")]
    (verdict,) = drops.take()
    assert (drops.prices_of(), "may have been cut short" in verdict.message) == ([20], True)


def test_the_command_looks_again_at_a_file_that_grew_while_it_waited(drops, monkeypatch):
    path = drops.drop("ACME", "bids.csv", "resource,product,mw,price\nG1,energy,100,2")
    writes = [path.read_text() + "5\n"]
    monkeypatch.setattr(time, "sleep", lambda _: writes and path.write_text(writes.pop()))
    (verdict,) = drops.intake.run_once(lambda: drops.market.time("-15:00"), 60)
    assert (verdict.status, drops.prices_of()) == ("accepted", [25])


def test_a_file_that_grows_after_a_pause_is_judged_once_and_whole(drops):
    path = drops.drop("ACME", "bids.csv", "resource,product,mw,price\nG1,energy,50,20\n")
    drops.receive("-15:00", quiet_s=0.5)
    time.sleep(0.02)
    with path.open("a") as file:
        file.write("G1,energy,100,25\n")
    (verdict,) = drops.take("-15:01")
    assert (verdict.row_count, verdict.received_at) == (2, drops.market.time("-15:01"))


def test_what_is_judged_is_what_was_there_at_the_time_of_receipt(drops):
    drops.drop("ACME", "bids.csv", bid(20, market="dam"))
    drops.receive("-15:59")
    drops.drop("ACME", "bids.csv", bid(5, market="dam"))
    assert [verdict.status for verdict in drops.take("-14:04")] == ["accepted", "rejected"]
    assert drops.prices_of() == [20]


def test_links_and_other_things_are_rejected_unread(drops, tmp_path):
    (elsewhere := tmp_path / "elsewhere").mkdir()
    for name in ("bids.csv", "other.csv"):
        (elsewhere / name).write_text(bid(20))
    drops.drop("NOBODY", "bids.csv", bid(20))
    drops.drop("", "bids.csv", bid(20))
    own = drops.drop("ACME", "bids-large.csv", "").parent
    os.truncate(own / "bids-large.csv", limits.FILE_BYTES + 1)
    (own / "bids-soft.csv").symlink_to(elsewhere / "bids.csv")
    (own / "bids-hard.csv").hardlink_to(elsewhere / "other.csv")
    (own / "bids-folder").mkdir()
    os.mkfifo(own / "bids-pipe.csv")
    drops.drop("ACME", os.fsdecode(b"bids-\xff\x1b.csv"), bid(20))
    (own / "receipts").symlink_to(elsewhere)
    (own.parent / "BOLT").symlink_to(elsewhere)

    verdicts = {(verdict.sc, verdict.row()["file"]): verdict for verdict in drops.take()}
    reasons = {
        ("NOBODY", "bids.csv"): "names no coordinator",
        (None, "bids.csv"): "in no coordinator's folder",
        ("ACME", "bids-large.csv"): "over the limit of 64 MiB",
        ("ACME", "bids-soft.csv"): "is a link",
        ("ACME", "bids-hard.csv"): "is a link",
        ("ACME", "bids-folder"): "not a plain file",
        ("ACME", "bids-pipe.csv"): "not a plain file",
        ("ACME", "bids-\\udcff\x1b.csv"): "cannot be printed",
        ("BOLT", "."): "is a link",
    }
    assert verdicts.keys() == reasons.keys()
    for place, verdict in verdicts.items():
        assert (verdict.status, verdict.sha256, reasons[place] in verdict.message) == ("rejected", None, True)
    assert sorted(path.name for path in elsewhere.iterdir()) == ["bids.csv", "other.csv"]
    assert (len(drops.receipts("ACME")), len(drops.receipts("NOBODY"))) == (6, 1)
    assert drops.take() == []


def test_one_coordinators_flood_does_not_fill_the_queue(drops, monkeypatch):
    monkeypatch.setattr(limits, "QUEUED_FILES", 2)
    for number in range(3):
        drops.drop("ACME", f"bids-{number}.csv", bid(number))
    drops.drop("BOLT", "bids.csv", bid(20, "G2"))
    drops.receive("-15:00")
    assert [each.sc for each in drops.intake.record.queued()] == ["ACME", "ACME", "BOLT"]
    assert len(drops.take()) == 4


def test_a_run_waits_for_a_file_whose_time_is_being_taken(drops):
    drops.drop("ACME", "bids.csv", bid(20))
    run = threading.Thread(target=await_intake, args=[drops.case, drops.db, lambda: drops.market.time("-14:00")])

    def clock():
        run.start()
        time.sleep(0.1)
        return drops.market.time("-15:59")

    drops.intake.receiver.look(clock, 0)
    run.join()
    assert drops.prices_of() == [20]


class Killed(BaseException):
    pass


@pytest.mark.slow
def test_a_kill_at_any_point_loses_no_file_and_accepts_none_twice(tmp_path, monkeypatch):
    """Each round dies before one more of the calls that change the disk, and tears the log's line if that is next."""
    view = Drops(tmp_path / "standing").intake.view
    view.standing()
    for point in itertools.count():
        drops, calls = Drops(tmp_path / str(point)), itertools.count()
        drops.intake.view.standing = view.standing
        drops.drop("ACME", "bids.csv", bid(20))
        drops.drop("NOBODY", "bids.csv", bid(20))
        log = drops.case / "_intake" / "log.jsonl"

        def dying(real, calls=calls, point=point, log=log):
            def call(target, *more, **options):
                if next(calls) < point:
                    return real(target, *more, **options)
                if isinstance(target, int) and log.exists() and os.path.samestat(os.fstat(target), log.stat()):
                    os.truncate(log, log.stat().st_size - 9)
                raise Killed

            return call

        with monkeypatch.context() as patched:
            for name in ("fsync", "replace", "rename", "unlink"):
                patched.setattr(os, name, dying(getattr(os, name)))
            try:
                drops.take()
                break
            except Killed:
                pass
        drops.intake = Intake(drops.case, drops.db)
        drops.intake.view.standing = view.standing
        drops.take("-15:30")
        verdicts = drops.intake.record.verdicts()[0]
        assert sorted((verdict.sc, verdict.status) for verdict in verdicts) == [
            ("ACME", "accepted"),
            ("NOBODY", "rejected"),
        ]
        assert len(table_files(drops.case, "bids")) == 2
        assert (len(drops.receipts("ACME")), len(drops.receipts("NOBODY")), drops.intake.record.queued()) == (1, 1, [])
    assert point > 20
