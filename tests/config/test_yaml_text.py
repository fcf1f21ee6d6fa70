import math

import pytest

from tidebeam.config.yaml_text import parse, read_text
from tidebeam.errors import InputError

TEXT = "# côte\ntitle: Marée\ndraws: 1e3\nvalues:\n  - 160e6\n"


def read(tmp_path, raw):
    (tmp_path / "a.yaml").write_bytes(raw)
    return parse(read_text(tmp_path / "a.yaml"), "a.yaml")


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "mark"),
    [(name, mark) for name in ("utf-8", "utf-16-le", "utf-16-be") for mark in ("", "\ufeff")]
    + [("utf-32-le", "\ufeff"), ("utf-32-be", "\ufeff")],
)
def test_encodings_and_line_ends(tmp_path, encoding, mark, newline):
    raw = (mark + TEXT.replace("\n", newline)).encode(encoding)
    assert read(tmp_path, raw) == {"title": "Marée", "draws": 1000, "values": [160e6]}


def test_no_break_spaces_count_as_spaces_in_the_layout_only(tmp_path):
    assert read(tmp_path, "a:\n\xa0\xa0b:\xa010\xa0km\n".encode()) == {"a": {"b": "10\xa0km"}}


def test_a_legacy_code_page_is_harmless_in_a_comment_and_refused_in_a_value(tmp_path):
    assert read(tmp_path, "angle: 4  # 4°\n".encode("cp1252")) == {"angle": 4}
    with pytest.raises(InputError, match=r"a\.yaml, line 2.*save the file as UTF-8"):
        read(tmp_path, TEXT.encode("cp1252"))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1E+3", 1000.0),
        ("5e-3", 0.005),
        ("-.5", -0.5),
        ("010", 10),
        ("10_000", 10000),
        ("-.inf", -math.inf),
        ("1:30", "1:30"),
        ("2024_01", "2024_01"),
        ("2024-01-02", "2024-01-02"),
        ("0,5", "0,5"),
        ("{on: 1, 2: no}", {"on": 1, "2": False}),
        ("{a: &x {b: 1}, c: {<<: *x}}", {"a": {"b": 1}, "c": {"b": 1}}),
    ],
)
def test_scalars(text, value):
    assert repr(parse(text, "")) == repr(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\na: 2\n", "line 2.*a is given twice"),
        ("a:\n\tb: 1\n", "line 2.*tab"),
        ("a: [1, 2\nb: 3\n", "starts on line 1"),
        ("a: 1\n---\nb: 2\n", "line 2"),
        ("a: !!python/name:os.getcwd\n", "line 1"),
        ("a: \x07\n", "not valid YAML"),
    ],
)
def test_broken_yaml_is_named_in_one_line(text, message):
    with pytest.raises(InputError, match=rf"^a\.yaml.*{message}.*$"):
        parse(text, "a.yaml")
