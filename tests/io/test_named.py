"""Picking names from a large MPCORB file gives what reading all of it does."""

import gzip
import warnings

import numpy as np
import pytest

from twobody_astropy import Orbit
from twobody_astropy.cli import main
from twobody_astropy.io.formats.mpc import mpcorb_excerpt
from twobody_astropy.io.named import read_for

ROW = (
    "{:<7} 11.16  0.46 K1972 {:9.5f}  178.83549  304.30424   10.82858  0.2227385  0.55973997"
    "   1.4581823  0 MPO467611  8406  52 1893-2019 0.69 M-v 38h MPCLINUX   1804 {:<28}20190509"
)
COUNT = 6000
SPECIAL = {
    1000: "   (433) Eros",
    1500: "  (4330) Vivaldi",
    2000: "  (9007) James Bond",
    2100: "  (3552) Don Quixote",
    2500: "         2017 WP28",
    2600: "         2017 WP281",
    2700: "         A899 OF",
    3000: "         4330 P-L",
    3100: " (15760) Čapek",
    3200: "  (2001) Tempel 1",
    3300: "  (2002) Tempel 2",
    3400: "(229762) G!kun||'homdima",
    3500: "",
    3600: "   (777) A name that runs on",
    4000: "   (433) Eros",
}


@pytest.fixture(scope="module")
def rows():
    labels = (SPECIAL.get(n, f"({100_000 + n}) 1999 XA{n % 500}") for n in range(COUNT))
    return [ROW.format("K20A01B", n / 20, label) for n, label in enumerate(labels)]


def save(path, rows, end="\n"):
    lines = ["MINOR PLANET CENTER ORBIT DATABASE", "-" * 160, *rows[:2200], "", *rows[2200:], ""]
    path.write_bytes(end.join(lines).encode())
    return path


def outcome(read):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = read()
        except ValueError as error:
            result = str(error)
    return result, [str(warning.message) for warning in caught]


def assert_same_outcome(path, name, **options):
    ours = outcome(lambda: list(read_for(path, [name], **options).find(name).mean_anomaly.deg))
    assert ours == outcome(lambda: list(Orbit.read(path, **options).find(name).mean_anomaly.deg))


@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_every_kind_of_name(tmp_path, rows, end):
    path = save(tmp_path / "MPCORB.DAT", rows, end)
    whole = Orbit.read(path)
    for name in [
        *("433", "00433", "EROS", "433 Eros (A898 PA)", "4330", "jamesbond", "don-quixote"),
        *("K17W28P", "2017wp28", "1899 OF", "PLS4330", "capek", "Tempel", "gkunhomdima"),
        *("2020 AB1", "777", "1999 XA7", "100001", "105999", "A3001"),
    ]:
        part = read_for(path, [name])
        assert len(part) < COUNT / 4
        ours, theirs = part.find(name), whole.find(name)
        assert ours.name.tolist() == theirs.name.tolist()
        assert (ours == theirs).all()
        assert ours.extra["H"].tolist() == theirs.extra["H"].tolist()


def test_any_damage_to_another_row_is_reported_as_ever(tmp_path, rows):
    rows, line = list(rows), rows[700]
    changes = [(n, mark) for n in range(202) for mark in "x -.0,9"]
    for row, (n, mark) in enumerate(changes):
        rows[700 + 3 * row] = line[:n] + mark + line[n + 1 :]
    for row, (old, new) in enumerate(
        [("K1972", "K192U"), (" 10.82858", "190.82858"), ("1.4581823", "0.0000000"), ("178", "1 8")]
    ):
        rows[5001 + row] = line.replace(old, new)
    rows[5010] = line[:90] + "\n" + line[91:]
    path = save(tmp_path / "MPCORB.DAT", rows)
    part, said = outcome(lambda: read_for(path, ["2017 WP281"]))
    whole, expected = outcome(lambda: Orbit.read(path))
    assert len(part) < len(whole) / 2
    assert said == expected  # with the counts of all the bad rows and masked magnitudes
    assert "skipped" in said[0]


@pytest.mark.parametrize("on_error", ["warn", "raise", "ignore"])
@pytest.mark.parametrize("name", ["Vivaldi", "Vivaldo", "Eros", "?"])
def test_errors_and_near_matches(tmp_path, rows, on_error, name):
    rows = [row.replace("0.2227385", "0.22x7385") if "Eros" in row else row for row in rows]
    path = save(tmp_path / "MPCORB.DAT", rows)
    assert_same_outcome(path, name, on_error=on_error)


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data[:-150],
        lambda data: data.replace(b"\n", b"\r"),
        lambda data: data.replace(b"Vivaldi", b"Viv\raldi"),
        lambda data: data.replace(b"Vivaldi", b"V" * (2 << 20)),
        lambda data: data.decode().encode("utf-16"),
        lambda data: gzip.compress(data, 0),
        lambda data: gzip.compress(data)[:-999],
        lambda data: gzip.compress(data.replace(b"0.2227385", b"0.22273x5", 4001)),
        lambda data: gzip.compress(b""),
        lambda data: data.replace(b"20190509", b""),
    ],
)
def test_files_in_other_states(tmp_path, rows, change):
    path = save(tmp_path / "MPCORB.DAT", rows)
    path.write_bytes(change(path.read_bytes()))
    assert_same_outcome(path, "433")


def test_a_gzip_file_is_not_parsed_whole(tmp_path, rows):
    path = tmp_path / "MPCORB.DAT.gz"
    path.write_bytes(gzip.compress(save(tmp_path / "MPCORB.DAT", rows).read_bytes()))
    part = read_for(path, ["Vivaldi"])
    assert len(part) < COUNT / 4
    assert part.find("Vivaldi").mean_anomaly.deg == pytest.approx([1500 / 20])


def test_the_lines_keep_their_numbers(tmp_path, rows, monkeypatch):
    monkeypatch.setattr(mpcorb_excerpt, "_BLOCK", 50_000)
    path = save(tmp_path / "MPCORB.DAT", rows)
    text, lines, others = mpcorb_excerpt.excerpt(lambda: path.open("rb"), ["433"])
    everything = np.array(path.read_bytes().split(b"\n"))
    assert everything[lines - 1].tolist() == text.split(b"\n")
    assert others + len(lines) == len(everything)


def test_the_command(tmp_path, rows, capsys):
    path = save(tmp_path / "MPCORB.DAT", rows)
    assert not main(["elements", str(path), "--name", "9007", "Vivaldi", "--format", "csv"])
    names = [line.split(",")[0] for line in capsys.readouterr().out.splitlines()[1:]]
    assert names == ["(9007) James Bond", "(4330) Vivaldi"]
