"""Read YAML, refusing what it would misread in silence."""

import itertools
from typing import Any

import yaml


class _StrictLoader(yaml.SafeLoader):
    """YAML would otherwise let a repeated key replace the first in silence, and read 010 as 8."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise ValueError(
                    f'line {key.start_mark.line + 1} gives "{key.value}" a second time'
                )
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)

    def construct_sequence(self, node: yaml.SequenceNode, deep: bool = False) -> list:
        for first, second in itertools.pairwise(node.value):
            touching = second.start_mark.index - first.end_mark.index == 1
            spaced = any(
                b.start_mark.index - a.end_mark.index > 1 for a, b in itertools.pairwise(node.value)
            )
            if (
                node.flow_style
                and touching
                and spaced
                and f"{first.value}{second.value}".lstrip("-").isdigit()
            ):
                raise ValueError(
                    f'line {first.start_mark.line + 1}: "{first.value},{second.value}" would be '
                    "two numbers; use a decimal point, or a space after the comma"
                )
        return super().construct_sequence(node, deep)

    def construct_scalar(self, node: Any) -> Any:
        if node.tag.endswith(":int") and node.value[:1] == "0" and node.value[1:].isdigit():
            raise ValueError(f"line {node.start_mark.line + 1}: drop the leading 0 of {node.value}")
        return super().construct_scalar(node)


def load(text: str) -> Any:
    return yaml.load(text, _StrictLoader)
