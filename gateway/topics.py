"""Topic names."""

from dataclasses import dataclass


def reader_leaf(reader: str, name: str) -> str:
    """A reader's topic, from below the gateway's prefix."""
    return f"reader/{reader}/{name}"


@dataclass(frozen=True)
class Topics:
    base: str
    gateway: str

    def of(self, leaf: str) -> str:
        return f"{self.base}/{self.gateway}/{leaf}"

    def of_reader(self, reader: str, name: str) -> str:
        return self.of(reader_leaf(reader, name))

    def of_group(self, group: str, leaf: str) -> str:
        return f"{self.base}/@{group}/{leaf}"


def lies_under(topic: str, prefix: str) -> bool:
    return topic == prefix or topic.startswith(prefix + "/")
