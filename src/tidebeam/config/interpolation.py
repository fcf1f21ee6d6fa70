"""OmegaConf's `${key}` and `???`. Overrides are literal, so neither is looked for in them."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from tidebeam.config.keys import SourceOf, Sweep, Tree, merged
from tidebeam.errors import InputError

_SYNTAX = re.compile(r"\$\{|\?\?\?")


def interpolated(tree: Tree, literal: Mapping[str, Any], wanted: Iterable[str], source_of: SourceOf) -> Tree:
    """The `wanted` top-level keys of the tree. Its interpolations see the `literal` values in place of its own."""
    seen = {key: value for key, value in literal.items() if not (isinstance(value, Sweep) or _has_syntax(value))}
    tree = merged(tree, seen)
    part = {key: tree[key] for key in wanted if key in tree}
    if not _has_syntax(part):
        return part
    from omegaconf import OmegaConf
    from omegaconf.errors import OmegaConfBaseException

    try:
        root = OmegaConf.create(tree)
        nodes = {key: root[key] for key in part}
        return {
            key: OmegaConf.to_container(node, resolve=True, throw_on_missing=True)
            if OmegaConf.is_config(node)
            else node
            for key, node in nodes.items()
        }
    except OmegaConfBaseException as error:
        key = str(error.full_key)
        raise InputError(
            f"{source_of(key)}: {re.sub(r'^experiment[.][^.]+[.]', '', key)}: {first_line(error)}"
        ) from None


def first_line(error: Exception) -> str:
    """Hydra and OmegaConf go on, after their message, with a dump of their state."""
    return str(error).splitlines()[0]


def _has_syntax(value: Any) -> bool:
    return bool(_SYNTAX.search(str(value)))
