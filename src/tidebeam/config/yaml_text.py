"""Read YAML as people save it, into plain dictionaries."""

import codecs
import re
from pathlib import Path
from typing import Any

import yaml

from tidebeam.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it begins with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED = "\N{REPLACEMENT CHARACTER}"
_TAG = "tag:yaml.org,2002:"


class _Loader(yaml.SafeLoader):
    """Numbers are decimal, as in YAML 1.2. PyYAML by itself reads 1e3 as text, 010 as 8 and 1:30 as 90."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise _problem("a key must be a plain name", key)
            if key.value in seen:
                raise _problem(f"the key {key.value} is given twice", key)
            seen.add(key.value)
            if key.tag != _TAG + "merge":
                key.tag = _TAG + "str"
        return super().construct_mapping(node, deep)

    def construct_scalar(self, node: Any) -> Any:
        text = super().construct_scalar(node)
        # Another encoding does no harm in a comment, but in a value its letters could only be guessed.
        if _UNDECODED in text:
            raise _problem("this text is not UTF-8; save the file as UTF-8", node)
        return text


_Loader.yaml_implicit_resolvers = {
    first: [(tag, pattern) for tag, pattern in resolvers if tag.removeprefix(_TAG) in ("bool", "null", "merge")]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
_Loader.add_implicit_resolver(_TAG + "int", re.compile(r"[-+]?[0-9]+(_[0-9]{3})*$"), list("-+0123456789"))
_Loader.add_implicit_resolver(
    _TAG + "float",
    re.compile(r"([-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|\.inf)|\.nan)$", re.IGNORECASE),
    list("-+.0123456789"),
)
_Loader.add_constructor(_TAG + "int", lambda loader, node: int(node.value))


def parse(text: str, source: str) -> Any:
    """The value of a piece of YAML. `source` names it in an error."""
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        raise InputError(_describe(error, text, source)) from None
    except (yaml.YAMLError, ValueError, KeyError, RecursionError) as error:
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None


def read_text(path: Path) -> str:
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    text = re.sub(r"\r+\n?", "\n", raw.decode(encoding, errors="replace"))
    # Text copied from a web page has no-break spaces, which YAML does not take as indentation or after a colon.
    return re.sub(r"(?m)(^[ \xa0-]+|:[ \xa0]+)", lambda gap: gap[0].replace("\xa0", " "), text)


def _problem(text: str, node: yaml.Node) -> yaml.MarkedYAMLError:
    return yaml.constructor.ConstructorError(problem=text, problem_mark=node.start_mark)


def _describe(error: yaml.MarkedYAMLError, text: str, source: str) -> str:
    problem = error.problem or ""
    if "'\\t'" in problem:
        problem = "a tab; YAML takes spaces only"
    if "\n" not in text or error.problem_mark is None:
        return f"{source}: not valid YAML: {problem}"
    message = f"{source}, line {error.problem_mark.line + 1}: not valid YAML: {problem}"
    if error.context and error.context_mark and error.context_mark.line != error.problem_mark.line:
        message += f" ({error.context} that starts on line {error.context_mark.line + 1})"
    return message
