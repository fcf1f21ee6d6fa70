from functools import reduce
from operator import xor

import numpy as np
import pytest
from readers.made_up import KNOT, REPORTS, assert_fleet, iso, skipped

from tidebeam.errors import InputError
from tidebeam.site import read_sea_state, read_vessels

# The widths of the fields of ITU-R M.1371, after type, repeat indicator and MMSI; a number is a gap.
FIELDS = {
    1: [12, ("speed", 10), 1, ("east", 28), ("north", 27), 52],
    4: [41, ("east", 28), ("north", 27), 34],
    5: [386],
    18: [8, ("speed", 10), 1, ("east", 28), ("north", 27), 56],
    19: [8, ("speed", 10), 1, ("east", 28), ("north", 27), 200],
    27: [6, ("east", 18), ("north", 17), ("speed", 6), 11],
}


def payload(kind, mmsi, north=1.0, east=2.0, knots=0.0):
    per_degree, per_knot = (600, 1) if kind == 27 else (600_000, 10)
    values = {"north": north * per_degree, "east": east * per_degree, "speed": knots * per_knot}
    bits = f"{kind:06b}00{mmsi:030b}"
    for field in FIELDS[kind]:
        bits += "0" * field if isinstance(field, int) else f"{round(values[field[0]]) % 2 ** field[1]:0{field[1]}b}"
    sixes = (int(bits[start : start + 6].ljust(6, "0"), 2) for start in range(0, len(bits), 6))
    return "".join(chr(six + (48 if six < 40 else 56)) for six in sixes)


def checked(text):
    return f"{text}*{reduce(xor, text.encode()):02X}"


def sentence(text, part=1, parts=1, serial=""):
    return "!" + checked(f"AIVDM,{parts},{part},{serial},A,{text},0")


def tag(text):
    return f"\\{checked(text)}\\"


def log(line):
    kinds = zip((1, 18, 19, 27), REPORTS, strict=True)
    return "".join(line(time, sentence(payload(kind, mmsi, *rest))) + "\n" for kind, (mmsi, time, *rest) in kinds)


LINES = {
    "tag block": lambda time, text: tag(f"s:7,c:{time},t:{time + 40}") + text,
    "two tag blocks, milliseconds": lambda time, text: tag("s:7") + tag(f"c:{time}000") + text,
    "Coast Guard": lambda time, text: f"{text},d-084,S1652,t161344.00,T44.05687473,r003669945,{time}",
    "Unix time before": lambda time, text: f"{time}.000 {text}",
    "ISO time before": lambda time, text: f"{iso(time)}\t{text}",
    "local time in brackets": lambda time, text: f"[{iso(time + 3600, '%F %T +01:00')}] {text}",
    "quoted in a table": lambda time, text: f'"{iso(time, "%d/%m/%Y")}","{iso(time, "%T")}","{text}"',
    "time after": lambda time, text: f"{text};{iso(time, '%Y%m%d%H%M%S')}",
    "time with a month's name": lambda time, text: f"{iso(time, '%a %b %d %T %Y')} {text}",
    "Gatehouse": lambda time, text: f"${checked(iso(time, 'PGHP,1,%Y,%m,%d,%H,%M,%S,0,219,,1,1,00'))}\r\n{text}",
}
CLEAN = log(LINES["tag block"])


@pytest.mark.parametrize("way", LINES)
def test_times_beside_the_sentences(write, way):
    vessels = read_vessels(write("# received here\n$GPGGA,1,2*00\n" + log(LINES[way])))
    assert_fleet(vessels)
    assert vessels.attrs["rows"] == 4


@pytest.mark.parametrize("grouped", [False, True])
def test_interleaved_parts_take_the_time_of_the_first(write, grouped):
    firsts, seconds = [], []
    for number, (mmsi, time, *rest) in enumerate(REPORTS):
        text, serial = payload(19, mmsi, *rest), 1 if grouped else number
        firsts.append(tag(f"g:1-2-{number},c:{time}" if grouped else f"c:{time}") + sentence(text[:12], 1, 2, serial))
        seconds.append((tag(f"g:2-2-{number}") if grouped else "") + sentence(text[12:], 2, 2, serial))
    assert_fleet(read_vessels(write("\n".join(firsts + seconds))))


def test_every_other_line_is_counted(write):
    now, ship, static = tag("c:1700000000"), payload(1, 257000009), payload(5, 257000009)
    others = {
        "bad_checksum": [
            now + sentence(ship).replace("A,1", "B,1"),
            now.replace("17", "16") + sentence(ship),
            now + sentence(ship)[:30],
        ],
        "incomplete": [now + sentence(ship[:14]), sentence(ship[9:], 2, 2, 3), now + sentence(ship[:9], 1, 2, 3)],
        "other_message": [now + sentence(static[:60], 1, 2, 4) + "\n" + sentence(static[60:], 2, 2, 4)],
        "not_a_ship": [now + sentence(payload(4, 257000009))],
        "no_position": [now + sentence(payload(kind, 257000009, 91, 181)) for kind in (1, 27)],
        "bad_time": [sentence(ship)],
        "damaged": [now[:9], "!" + checked("AIVDM,x,1,,A,1,0")],
    }
    vessels = read_vessels(write(CLEAN + "".join(f"{line}\n" for lines in others.values() for line in lines)))
    assert_fleet(vessels)
    assert skipped(vessels) == {reason: len(lines) for reason, lines in others.items()}


def test_each_messages_code_for_no_speed(write):
    speeds = [(1, 102.3), (18, 102.3), (27, 63), (1, 63)]
    text = "\n".join(tag("c:1700000000") + sentence(payload(kind, 257000001, knots=knots)) for kind, knots in speeds)
    np.testing.assert_allclose(read_vessels(write(text))["speed"], [np.nan, np.nan, np.nan, 63 * KNOT])


def test_a_table_that_carries_its_sentences_is_a_table(write):
    rows = [f'"{sentence(payload(1, 1))}",' + ",".join(map(str, report)) for report in REPORTS]
    assert_fleet(read_vessels(write("\n".join(["nmea,mmsi,time,lat,lon,sog", *rows]))))


def test_refusals(write):
    with pytest.raises(InputError, match=r"table\.csv.*no times.*tag block"):
        read_vessels(write(log(lambda time, text: text)))
    with pytest.raises(InputError, match=r"table\.csv.*4 with a wrong or missing checksum"):
        read_vessels(write(CLEAN.replace(",A,", ",B,")))
    with pytest.raises(InputError, match="ships, not waves"):
        read_sea_state(write(CLEAN))
