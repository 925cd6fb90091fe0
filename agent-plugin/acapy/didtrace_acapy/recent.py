"""A bounded memory of threads or messages."""

from collections import OrderedDict


class Recent[Value]:
    """Values by tenant and id. The least recently set goes first."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._values: OrderedDict[tuple[str, str], Value] = OrderedDict()

    def get(self, tenant: str, key: str | None) -> Value | None:
        return self._values.get((tenant, key)) if key else None

    def set(self, tenant: str, key: str, value: Value) -> None:
        self._values[tenant, key] = value
        self._values.move_to_end((tenant, key))
        if len(self._values) > self._capacity:
            self._values.popitem(last=False)
