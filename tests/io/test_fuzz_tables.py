"""Damaged tables of positions and fields, and damaged headers, give a result or a `ValueError`."""

import io
import random
import warnings

import numpy as np
import pytest

from tests.io.images.samples import SITED, TIMED, image
from tests.io.test_fuzz import PIECES, mutate
from tests.io.text.test_fits_times import OGIP, TT, saved
from tests.io.text.test_table_files import votable
from twobody_astropy import Orbit, read_ephemeris
from twobody_astropy.io.fields import as_fields

ROUNDS = 20
TABLES = {
    "offsets": b"time,ra,dec (deg),radius,stn\n25.02.2023 22:00 +01:00,09 02 00,9d01,30',809\n"
    b"2023-02-25T21:00Z,9h02m,-8.9,0.5deg,X05\n",
    "clock": b"date\tUT\t\tRAdeg\tDEdeg\tradius_arcmin\n2023-02-25\t21:00\t135.5\t\t8.9\t30\n",
    "counts": b"date (Excel);mjd_tt;ra (hms);dec (deg);radius (deg)\n44982;60000,875;9,1;8,9;1\n",
    "sizes": b"a (au),e,q (au),Q (au),P (d),n (deg/d),i (deg),node (deg),w (deg),tp (JD TDB),H\n"
    b"1.4581823,0.2227385,1.13,1.78,643.2,0.56,10.8,304.3,178.8,2458516.1,11\n",
    "votable": votable({"observer": "809", "epoch": "2020-06-09"}, date="").read().encode(),
}
# As a single line, it would not survive the loss or the repetition of any line.
TABLES["votable"] = TABLES["votable"].replace(b"><", b">\n<")
VALUES = [x.decode("latin-1") for x in PIECES if x.decode("latin-1").isprintable() and x.isascii()]
VALUES += [0, -1, 1e30, 1e300, 2.5, True, "TT", "12:00:00", "1999-10-01", "2 min", "1,5"]
TIME_KEYS = "MJDREF MJDREFI MJDREFF JDREF DATEREF TIMESYS TIMEUNIT TIMEOFFS TIMEZERO TCTYP1 TCDLT1"
IMAGE_KEYS = (
    "DATE-OBS MJD-OBS DATE-END DATE-AVG UT EXPTIME TIMESYS TIMEUNIT SITELON SITELAT INHERIT"
)


def check(reader, source):
    """Tell whether a source is read, which must then give finite numbers."""
    with warnings.catch_warnings(action="ignore"):
        try:
            found = reader(source)
        except ValueError:
            return False
    if reader is as_fields:
        columns = found.time.jd, found.ra, found.dec, found.radius
    elif reader is read_ephemeris:
        columns = found["time"].jd, found["ra"], found["dec"]
    else:
        columns = found.epoch.jd, found.q, found.e
    assert all(np.isfinite(column).all() for column in columns)
    return True


def some_cards(keys, rng):
    return {key: rng.choice(VALUES) for key in rng.sample(keys.split(), rng.choice([1, 2, 3]))}


@pytest.mark.parametrize("name", TABLES)
def test_tables(name):
    rng, accepted = random.Random(name), 0
    for _ in range(ROUNDS):
        content = mutate(TABLES[name], rng)
        for reader in [Orbit.read] if name == "sizes" else [read_ephemeris, as_fields]:
            accepted += check(reader, io.BytesIO(content))
    assert accepted


def test_keywords():
    rng, tables, images = random.Random(1), 0, 0
    for _ in range(ROUNDS):
        table = saved(TT, "d", OGIP | some_cards(TIME_KEYS, rng))
        tables += check(read_ephemeris, io.BytesIO(table))
        images += check(as_fields, image(cards=TIMED | SITED | some_cards(IMAGE_KEYS, rng)))
    assert tables
    assert images
