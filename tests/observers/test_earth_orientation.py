"""What a Time remembers of ERFA's series."""

import astropy.units as u
import erfa
import numpy as np
import pytest
from astropy.time import Time
from astropy.utils.exceptions import AstropyUserWarning

from twobody_astropy import observe
from twobody_astropy.observers.earth_orientation import remembered


def test_a_series_is_summed_once_until_the_time_changes():
    calls, time = [], Time("2020-01-01", scale="tdb") + np.arange(3) * u.day

    def series(jd1, jd2):
        calls.append(jd1.size)
        return erfa.c2i06a(jd1, jd2)

    assert remembered(series, time) is remembered(series, time)
    time[1] = Time("2010-01-01", scale="tdb")
    assert np.array_equal(remembered(series, time), erfa.c2i06a(time.jd1, time.jd2))
    assert calls == [3, 3]


def test_a_long_list_of_times_keeps_nothing():
    time = Time("2020-01-01", scale="tdb") + np.arange(20_000) * u.s
    assert remembered(erfa.c2i06a, time) is not remembered(erfa.c2i06a, time)


def test_every_call_warns_of_the_dates_of_the_built_in_ephemeris():
    time = Time(["1850-01-01"], scale="tdb")
    for _ in range(2):
        with pytest.warns(AstropyUserWarning, match="made for 1900-2100"):
            observe("sun", time)
