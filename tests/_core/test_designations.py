"""Packed designations, against the examples in the MPC's descriptions of them."""

import json

import pytest

from twobody_astropy._core.designations import is_comet, pack, split, tidy, unpack


@pytest.mark.parametrize(
    ("packed", "readable"),
    [
        ("03202", "3202"),
        ("A0345", "100345"),
        ("a0017", "360017"),
        ("~0000", "620000"),
        ("~0K8Q", "697402"),
        ("~zzzz", "15396335"),
        ("J95X00A", "1995 XA"),
        ("J98SA8Q", "1998 SQ108"),
        ("K07Tf8A", "2007 TA418"),
        ("I99C00A", "A899 CA"),
        ("_EH0000", "2014 HA620"),
        ("_QC0aEM", "2026 CZ6190"),
        ("PLS4847", "4847 P-L"),
        ("T2S1010", "1010 T-2"),
        ("J94P01b", "1994 P1-B"),
        ("    CJ95O010", "C/1995 O1"),
        ("    PJ98V24S", "P/1998 VS24"),
        ("    C.53P010", "C/-146 P1"),
        ("    C/56K010", "C/-43 K1"),
        ("    C240V010", "C/240 V1"),
        ("0001I       ", "1I"),
        ("0323P      b", "323P-B"),
        ("0073P     aa", "73P-AA"),
    ],
)
def test_both_ways(packed, readable):
    assert unpack(packed) == readable
    assert pack(readable) == packed


def test_a_numbered_comet_is_known_by_its_number():
    assert unpack("0001PJ82U010") == "1P"


@pytest.mark.parametrize("text", ["", "Ceres", "K20I00A", "123", "PLS12a4", "CJ95O01!"])
def test_what_is_not_packed(text):
    assert unpack(text) is None


@pytest.mark.parametrize(
    "text", ["", "Ceres", "15396336", "1999 AA620", "2300 AB", "2020 AB1-C", "2020 A700", "C/x"]
)
def test_what_has_no_packed_form(text):
    assert pack(text) is None


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("(433) Eros", ("433", "Eros", "")),
        ("  433 Eros (A898 PA)", ("433", "Eros", "A898 PA")),
        ("(360000) 2012 XX21", ("360000", "", "2012 XX21")),
        ("(2024 YR4)", ("", "", "2024 YR4")),
        ("4847 P-L", ("", "", "4847 P-L")),
        ("C/1995 O1 (Hale-Bopp)", ("", "Hale-Bopp", "C/1995 O1")),
        ("Hale-Bopp (C/1995 O1)", ("", "Hale-Bopp", "C/1995 O1")),
        ("73P-B/Schwassmann-Wachmann", ("73P-B", "Schwassmann-Wachmann", "")),
        ("73P/Schwassmann-Wachmann 3-B", ("73P-B", "Schwassmann-Wachmann 3", "")),
        ("Tempel 1", ("", "Tempel 1", "")),
    ],
)
def test_split(name, parts):
    assert split(name) == parts


def test_tidy():
    assert tidy(" C/- 43  K1 ") == "C/-43 K1"
    assert tidy("d’Arrest–Mu\u0308ller") == "d'Arrest-Müller"
    assert tidy("(1)") == "(1)"


def test_against_the_mpcs_catalogues(data):
    for line in (data / "mpc/NEA.txt").read_text().splitlines():
        number, _, designation = split(line[166:194])
        assert unpack(line[:7]) == (number or designation)
        assert pack(number or designation) == line[:7].strip()
    for comet in json.loads((data / "mpc/allcometels.json").read_text()):
        if "Comet_num" not in comet:
            packed = comet["Orbit_type"] + comet["Provisional_packed_desig"]
            assert unpack(packed) == split(comet["Designation_and_name"]).designation


def test_comets_are_told_by_name():
    comets = ["1P/Halley", "73P-B", "3I/ATLAS", "I/2017 U1", "C/1995 O1 (Hale-Bopp)", "0067P"]
    comets += ["CJ95O010", "Hale-Bopp (C/1995 O1)", " P/2020 K1", "5D"]
    others = ["433 Eros", "2020 PD", "4847 P-L", "A/2017 U7", "K20P00D", "P0345", "12Pxy7", ""]
    assert [name for name in comets + others if is_comet(name)] == comets
