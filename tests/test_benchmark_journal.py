"""The live benchmark's reading of a journal, on timings worked out by hand."""

import struct

import pytest

from benchmarks.journal import Journal


def heard(ms, samples=1200):
    return struct.pack("diiBBB37s", ms / 1000, 1, samples, 255, 0, 0, b"")


def wrote(ms, register=0, value=1, address=0x4C, bus=9):
    return struct.pack("diiBBB37s", ms / 1000, 2, 1, bus, address, register, bytes([value]))


@pytest.fixture
def journal(tmp_path):
    def of(*entries):
        (path := tmp_path / "journal").write_bytes(struct.pack("Q", len(entries)) + b"".join(entries))
        return Journal(str(path), 0, 1)

    return of


def test_a_block_comes_with_the_read_that_completes_it(journal):
    assert journal(heard(10, 1190), heard(11, 20), heard(35, 1190)).blocks == [0.011, 0.035]


def test_the_delay_runs_to_the_last_write_of_the_frame(journal):
    assert journal(heard(0), wrote(1), wrote(4), heard(25)).delays() == pytest.approx([0.004])


def test_a_dropped_frame_waits_for_the_next(journal):
    assert journal(heard(0), heard(25), wrote(27), heard(50)).delays() == pytest.approx([0.027, 0.002])


def test_a_frame_that_runs_into_the_next_block_is_not_cut_short(journal):
    entries = heard(0), wrote(24), heard(25), wrote(30), heard(50)
    assert journal(*entries).delays() == pytest.approx([0.030, 0.005])


def test_only_a_new_value_in_its_own_registers_changes_a_light(journal):
    changes = journal(
        *(heard(0), wrote(1, register=3), wrote(2, register=0, bus=10)),
        *(heard(25), wrote(26, register=3), wrote(27, register=0, value=0x04, address=0x55)),
        heard(50),
    ).changes(9)
    assert {name: times for name, times in changes.items() if times} == {"ring2": [0], "right": [0.025]}
