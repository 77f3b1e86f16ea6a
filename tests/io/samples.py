"""A small file in each format. The bodies and their figures are made up."""

# ruff: noqa: E501

import io
import json

import astropy.units as u
import numpy as np
import pytest

from twobody_astropy import Orbit, TwoBodyWarning

GAUSS_GM = 0.01720209895**2 * u.au**3 / u.day**2
RULE = "*" * 79


def read(content, *args, **options):
    return Orbit.read(
        io.BytesIO(content.encode() if isinstance(content, str) else content), *args, **options
    )


def read_with_warning(content, pattern, **options):
    with pytest.warns(TwoBodyWarning, match=pattern) as caught:
        orbits = read(content, **options)
    assert len(caught) == 1
    return orbits


def assert_same(actual, expected):
    assert actual.shape == expected.shape
    assert np.all(actual == expected)
    assert actual.name.tolist() == expected.name.tolist()
    assert {k: v.tolist() for k, v in actual.extra.items()} == {
        k: v.tolist() for k, v in expected.extra.items()
    }


def extras(orbits):
    return {key: column.tolist() for key, column in orbits.extra.items()}


def angles(orbit):
    return [getattr(orbit, key).to_value(u.deg).tolist() for key in ("inc", "node", "argp")]


def _asteroid(start, end, name):
    return f"{start}{end}  0 MPO000001   100  10 2001-2025 0.50 M-v 3Ek Nobody     0000 {name:28}20250101\n"


MPCORB = (
    _asteroid(
        "00012   12.34  0.15 K25BL  10.12345   20.23456   30.34567    4.45678",
        "  0.1234567  0.24934120   2.5000001",
        "    (12) Müller",
    )
    + _asteroid(
        "K20A01B        0.15 K2411 359.99999  353.02318  300.00000  170.50000",
        "  0.0000000  0.98560767   1.0000000",
        "         2020 AB1",
    )
    + _asteroid(
        "~0K8Q    6.5  -0.12 J9611   0.00100    1.00000    2.00000    3.00000",
        "  0.9500000  0.00002272 1234.567890",
        "(697402) 2011 XY99",
    )
)


def _comet(start, end, name, reference="MPC 12345"):
    return f"{start}{end}  {name:56} {reference}\n"


COMETS = (
    _comet(
        "0901P         2024 03 15.2500  1.234567  0.654321   10.1234",
        "   20.2345   30.3456  20240331  11.5  4.0",
        "901P/Müller",
        "98, 1083",
    )
    + _comet(
        "    CK23X09b  2025 12  1.0000 12.345678  1.000000  110.0000",
        "  220.0000  130.0000            -1.0  3.2",
        "C/2023 X9-B (Survey)",
    )
    + _comet(
        "    C.53Q020  -146 06 28.0000  0.500000  1.200000    1.0000",
        "    2.0000    3.0000                     ",
        "C/-146 Q2",
    )
)

XEPHEM = """\
# From nowhere
12 Müller,e,4.5,30.25,20.125,2.5,0.2493412,0.125,10.5,11/21.0/2025,2000,H12.3,0.15
901P/Comet|Other,e,30.5,20.25,10.5,3.5,0,0.65,0.0,03/15.25/2024,2000,g 11.5,4.0
C/2023 X9 (Survey),h,12/01.5/2025,130.0,220.0,110.0,1.25,12.5,2000,-1.0,3.2
C/2022 A7 (Survey),p,01/09.25/2022,146.5,251.5,3.75,0.5,2000,8.5,4.0
"""

DES = """\
!!OID FORMAT q e i node argperi t_p H t_0 INDEX N_PAR MOID COMPCODE
S1 COM 2.5 0.125 6.5 97.25 293.5 53771.5 17.5 54466.0 1 6 -1 MOPS
S2 KEP 2.75 0.25 7.5 171.5 143.25 12.5 20.5 54466.0 1 6 -1 MOPS
S3 CAR 1.5 0.25 0.125 -0.001 0.014 0.002 19.0 54467.5 1 6 -1 MOPS
"""

SORCHA = """\
ObjID,FORMAT,q,e,inc,node,argPeri,t_p_MJD_TDB,epochMJD_TDB
Müller,BCOM,0.95,0.5,4.5,148.5,39.25,54486.25,54466.0
B2,BCOM,0.15,1.25,48.5,105.25,38.5,54736.75,54466.0
"""

VOYAGER = """\
Name\tq\te\ti\tNode\tw\tL\tT(Date)
Müller 1\t1.5\t0.5\t9.25\t199.5\t205.25\t0.0\t1999May6.25
Other\t2.5\t1.000000\t19.5\t138.5\t178.25\t0.0\t2002Feb3.5
"""

SBDB_CSV = """\
"full_name","epoch","e","a","q","i","om","w","ma","tp","H","class"
"    12 Müller (A850 RA)",2460000.5,.25,2.0,1.5,8.5,235.5,69.5,10.5,2459969.87,7.25,MBA
"     C/2023 X9 (Survey)",2460100.5,1.0000,,0.75,71.5,330.5,261.5,,2460200.123456789012345,,PAR
"""

SBDB_QUERY = json.dumps(
    {
        "signature": {"source": "NASA/JPL SBDB (Small-Body DataBase) Query API"},
        "fields": ["full_name", "epoch", "e", "q", "i", "om", "w", "tp", "M1", "K1"],
        "data": [
            ["  901P/Müller", "2460000.5", ".5", "1.5", "9", "10", "11", "2460010.25", "5.5", "8."],
            ["  C/2023 X9", "2460000.5", "1.5", "2.5", "19", "20", "21", "2459000.5", None, None],
        ],
    },
    ensure_ascii=False,
)

_SBDB_ELEMENTS = {"e": ".25", "a": "2", "q": "1.5", "i": "8", "om": "9", "w": "10", "ma": "11"}
SBDB_OBJECT = json.dumps(
    {
        "object": {"fullname": "12 Müller (A850 RA)"},
        "orbit": {
            "orbit_id": "1",
            "epoch": "2460000.5",
            "equinox": "J2000",
            "elements": [{"name": key, "value": value} for key, value in _SBDB_ELEMENTS.items()],
        },
        "phys_par": [{"name": "H", "value": "7.25"}, {"name": "GM", "value": "1"}],
    },
    indent=1,
)

JPL_COMETS = """\
Num  Name                    Epoch      q           e        i         w        Node          Tp       Ref
-------------------------- ------- ----------- ---------- --------- --------- --------- -------------- ------
901P/Müller 2                60000  1.50000000 0.50000000  10.00000  20.00000  30.00000 20240315.25000 JPL 7
   C/-146 Q2               -732091  0.50000000 1.00000000   1.00000   2.00000   3.00000 -1460628.50000 SAO
"""

JPL_NUMBERED = """\
 Num   Name              Epoch      a          e        i         w        Node        M         H     G   Ref
------ ----------------- ----- ---------- ---------- --------- --------- --------- ----------- ----- ----- ------
    12 Müller            60000  2.5000000 0.12500000  10.00000  20.00000  30.00000  40.5000000  7.25  0.22 JPL 3
900001 2011 XY99         60000 506.5000000 0.85000000  11.00000  21.00000  31.00000 358.5000000 99.00  0.00 JPL 4
"""

MPC_COMET_JSON = json.dumps(
    [
        {
            "Year_of_perihelion": 2024,
            "Month_of_perihelion": 3,
            "Day_of_perihelion": 15.25,
            "Perihelion_dist": 1.234567,
            "e": 0.654321,
            "Peri": 10.1234,
            "Node": 20.2345,
            "i": 30.3456,
            "Epoch_year": 2024,
            "Epoch_month": 3,
            "Epoch_day": 31,
            "H": 11.5,
            "G": 4.0,
            "Designation_and_name": "901P/Müller",
        },
        {
            "Year_of_perihelion": -43,
            "Month_of_perihelion": 4,
            "Day_of_perihelion": 0.0,
            "Perihelion_dist": 0.5,
            "e": 1.0,
            "Peri": 1,
            "Node": 2,
            "i": 3,
            "Designation_and_name": "C/- 43 K9",
        },
    ],
    indent=0,
)

_EXTENDED = {"Epoch": 2461000.5, "M": 10.12345, "Peri": 20.23456, "Node": 30.34567, "i": 4.45678}
_EXTENDED |= {"e": 0.1234567, "a": 2.5000001, "G": 0.15}
MPC_ASTEROID_JSON = json.dumps(
    [
        _EXTENDED | {"Number": "(12)", "Name": "Müller", "Principal_desig": "A850 RA", "H": 12.34},
        _EXTENDED | {"Principal_desig": "2020 AB1"},
    ],
    indent=0,
)

MPC_ORB = json.dumps(
    {
        "CAR": {
            "coefficient_names": ["x", "y", "z", "vx", "vy", "vz", "yarkovski"],
            "coefficient_values": [1.5, 0.25, 0.125, -0.001, 0.014, 0.002, -0.001],
        },
        "COM": {
            "coefficient_names": ["q", "e", "i", "node", "argperi", "peri_time"],
            "coefficient_values": [1.25, 0.5, 4.5, 284.5, 157.5, 58833.25],
        },
        "epoch_data": {"epoch": 59000.0, "timeform": "MJD", "timesystem": "TDT"},
        "system_data": {
            "refsys": "Ecliptic",
            "refframe": "ICRF",
            "EclipticObliquityArcseconds": "84381.448",
        },
        "magnitude_data": {"G": 0.15, "H": 26.5},
        "designation_data": {"permid": "12", "iau_name": "Müller"},
    },
    indent=1,
)

SMALL_BODY = """\
Initial IAU76/J2000 heliocentric ecliptic osculating elements (au, days, deg.):
  EPOCH=  2460000.5 ! 2023-Feb-25.00 (TDB)         Residual RMS= .25
   EC= .25   QR= 1.5   TP= 2459990.1234567891
   OM= 80.5    W=  73.5   IN= 10.5      TP= 2023-Feb-14.6234567891
Asteroid physical parameters (km, seconds, rotational period in hours):
   H= 7.25                 G= n.a.                 B-V= .7
"""


def horizons(legend, rows, body="", **changes):
    """A reply of Horizons. Keywords replace header lines, and None removes one."""
    header = {
        "Target body name": "12 Müller (A850 RA)          {source: JPL#1}",
        "Center body name": "Sun (10)                     {source: DE441}",
        "Center-site name": "BODY CENTER",
        "Start time": "A.D. 2024-Jan-01 00:00:00.0000 TDB",
        "Output units": "AU-D",
        "Output type": "GEOMETRIC cartesian states",
        "Reference frame": "Ecliptic of J2000.0",
    }
    for key, value in changes.items():
        label = key.replace("_", " ")
        header[next((old for old in header if old.lower().startswith(label)), label.title())] = (
            value
        )
    facts = "".join(f"{label:16}: {value}\n" for label, value in header.items() if value)
    return f"{RULE}\n{facts}{RULE}\n{body}{RULE}\n{legend}\n{RULE}\n$$SOE\n{rows}$$EOE\n{RULE}\n"


VECTOR_LEGEND = "JDTDB\n   X     Y     Z\n   VX    VY    VZ"
VECTOR_ROWS = """\
2460310.500000000 = A.D. 2024-Jan-01 00:00:00.0000 TDB
 X = 1.500000000000000E+00 Y =-2.500000000000000E-01 Z = 1.250000000000000E-01
 VX=-1.000000000000000E-03 VY= 1.400000000000000E-02 VZ= 2.000000000000000E-03
2460311.291666667 = A.D. 2024-Jan-01 19:00:00.0000 TDB [del_T=     69.183900 s]
 X = 1.400000000000000E+00 Y =-1.500000000000000E-01 Z = 1.350000000000000E-01
 VX=-2.000000000000000E-03 VY= 1.500000000000000E-02 VZ= 1.000000000000000E-03
"""
HORIZONS_VECTORS = horizons(VECTOR_LEGEND, VECTOR_ROWS, SMALL_BODY)
HORIZONS_ELEMENTS = horizons(
    "   JDTDB,  Calendar Date (TDB),  EC,  QR,  IN,  OM,  W,  Tp,  TA,",
    "2460310.500000000, A.D. 2024-Jan-01 00:00:00.0000, 5.0E-02, 3.6E+05, 5.1E+00, 2.0E+01,"
    " 3.0E+02, 2.46030E+06, 1.7E+02,\n",
    target="Moon (301)",
    center_body="Earth (399)",
    output_units="KM-S, deg, Julian Day Number (Tp)",
    output_type="GEOMETRIC osculating elements",
    keplerian_gm="4.0350323562548013E+05 km^3/s^2",
)
HORIZONS_OBSERVER = horizons(
    " Date__(UT)__HR:MN     R.A._____(ICRF)_____DEC  APmag    S-O-T /r",
    " 2016-Dec-31 18:00 *m  00 27 38.99 -00 43 08.9   n.a.  69.6737 /L\n"
    ">..... Daylight Cut-off Requested .....<\n"
    "b1967-May-06 16:40     12 00 00.00 +05 57 08.9  18.89 169.6737 /T\n",
    SMALL_BODY,
    center_body="Earth (399)",
    **{"center-site": "Nowhere"},
    start="A.D. 2016-Dec-31 18:00:00.0000 UT",
    output_units=None,
    output_type=None,
    reference=None,
)

TABLE = """\
name,a (au),e,inc (deg),node (deg),argp (deg),M (deg),epoch (MJD TT),H,note
Müller,2.5,0.125,10.5,20.5,30.5,40.5,60000.25,7.25,"first, of two"
Other,3.5,0.25,11.5,21.5,31.5,41.5,60001,,
"""

FILES = {
    "mpcorb": MPCORB,
    "comets": COMETS,
    "xephem": XEPHEM,
    "des": DES,
    "sorcha": SORCHA,
    "voyager": VOYAGER,
    "sbdb csv": SBDB_CSV,
    "sbdb query": SBDB_QUERY,
    "sbdb object": SBDB_OBJECT,
    "jpl comets": JPL_COMETS,
    "jpl numbered": JPL_NUMBERED,
    "comet json": MPC_COMET_JSON,
    "asteroid json": MPC_ASTEROID_JSON,
    "mpc_orb": MPC_ORB,
    "vectors": HORIZONS_VECTORS,
    "elements": HORIZONS_ELEMENTS,
    "observer": HORIZONS_OBSERVER,
    "wrapped": json.dumps({"result": HORIZONS_VECTORS, "signature": {}}),
    "table": TABLE,
}


def vectors(**changes):
    return horizons(VECTOR_LEGEND, VECTOR_ROWS, **changes)
