"""The one interface between the uploader and a regulator's dialect."""

from typing import Protocol

from station.records.signing import Signed
from station.uplink.batches import Batch


class Undelivered(Exception):
    """No receipt. Trying again will not help until someone acts."""


class TryLater(Undelivered):
    """No receipt, for a cause that may pass. The batch may or may not have been stored."""

    def __init__(self, cause: str, wait_s: float = 0.0) -> None:
        super().__init__(cause)
        self.wait_s = wait_s  # the least that the regulator asked for


class Transport(Protocol):
    @property
    def url(self) -> str: ...

    def exchange(self, batch: Batch) -> Signed:
        """Hand over a batch and return the receipt, unchecked. Raises `Undelivered`."""
