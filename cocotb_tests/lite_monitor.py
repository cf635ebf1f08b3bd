"""The rules of AXI4-Lite for a slave. A master that only collects the answers does not notice a breach."""

from collections.abc import Sequence

from bdvp.cocotb_tests.drivers import Handle, breach, read, require_low_in_reset


class LiteMonitor:
    """One direction of the port `prefix`: channel `answer` may speak only after a handshake on each of
    `requests`, and holds its `fields` until it is heard. The harness calls it once on every rising clock edge."""

    def __init__(self, dut: Handle, prefix: str, requests: Sequence[str], answer: str, fields: Sequence[str]) -> None:
        def pin(name: str) -> Handle:
            return getattr(dut, f"{prefix}_{name}")

        self._requests = [(pin(f"{channel}valid"), pin(f"{channel}ready")) for channel in requests]
        self._valid, self._ready = pin(f"{answer}valid"), pin(f"{answer}ready")
        self._fields = [pin(f"{answer}{field}") for field in fields]
        self.reset()

    @classmethod
    def both_directions(cls, dut: Handle, prefix: str) -> list["LiteMonitor"]:
        return [cls(dut, prefix, ("aw", "w"), "b", ("resp",)), cls(dut, prefix, ("ar",), "r", ("resp", "data"))]

    def reset(self) -> None:
        self._unanswered = [0] * len(self._requests)
        self._held: dict[str, int] = {}

    def check_reset(self) -> None:
        require_low_in_reset(self._valid)

    def tick(self) -> None:
        is_valid = read(self._valid)
        offered = {self._valid._name: is_valid}
        if is_valid:
            offered |= {field._name: read(field) for field in self._fields}
        for name, old in self._held.items():
            if offered[name] != old:
                raise breach(
                    f"a waiting answer changed while {self._ready._name} was 0: "
                    f"{name} went from {old:#x} to {offered[name]:#x}"
                )
        is_heard = is_valid and read(self._ready)
        self._held = offered if is_valid and not is_heard else {}
        for channel, (valid, ready) in enumerate(self._requests):
            if is_valid and not self._unanswered[channel]:
                raise breach(f"{self._valid._name} is 1 with no request to answer: {valid._name} has had no handshake")
            self._unanswered[channel] += (read(ready) and read(valid)) - is_heard

    def hang(self) -> str | None:
        """What the master is waiting for, if anything."""
        waits = f"{self._ready._name} is {self._ready.value}, which a slave must not wait for"
        if all(self._unanswered):
            return f"the port hangs: {self._valid._name} stays 0 after a request; {waits}"
        for valid, ready in self._requests:
            if read(valid):
                return f"the port hangs: {ready._name} stays 0 while {valid._name} is 1; {waits}"
        return None
