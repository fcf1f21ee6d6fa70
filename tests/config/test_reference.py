from pathlib import Path

from tidebeam.config.keys import section_of
from tidebeam.config.layout import EXPERIMENT_KEYS, STUDY_KEYS
from tidebeam.config.reference import with_reference

PAGE = Path(__file__).parents[2] / "docs" / "configuration.md"


def test_the_manual_matches_the_schema():
    page = PAGE.read_text(encoding="utf-8")
    assert page == with_reference(page), "run: python -m tidebeam.config.reference docs/configuration.md"


def test_every_key_is_described():
    page = with_reference("")
    for key, field in (STUDY_KEYS | EXPERIMENT_KEYS).items():
        assert section_of(field) or (field.description and f"| `{key}` |" in page), key
