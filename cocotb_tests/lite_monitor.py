"""The rules of AXI4-Lite for a slave's answers. A master that only collects them does not notice a breach."""

from collections.abc import Sequence

from cocotb.triggers import RisingEdge

from bdvp.cocotb_tests.drivers import Handle, read


async def watch_answers(dut: Handle, requests: Sequence[str], answer: str, fields: Sequence[str]) -> None:
    """Channel `answer` may speak only after a handshake on each of `requests`, and holds `fields` until heard."""

    def pin(channel: str, name: str) -> int:
        return read(getattr(dut, f"s_axil_{channel}{name}"))

    unanswered = dict.fromkeys(requests, 0)
    held: list[int] | None = None
    while True:
        await RisingEdge(dut.clk)
        if read(dut.rst):
            unanswered, held = dict.fromkeys(requests, 0), None
            continue
        offered = [pin(answer, field) for field in fields] if pin(answer, "valid") else None
        if held is not None and offered != held:
            raise AssertionError(f"the waiting answer on s_axil_{answer}valid changed")
        if offered is not None and not all(unanswered.values()):
            raise AssertionError(f"s_axil_{answer}valid is high with no request to answer")
        is_heard = offered is not None and pin(answer, "ready")
        held = None if is_heard else offered
        for channel in requests:
            unanswered[channel] += (pin(channel, "ready") & pin(channel, "valid")) - is_heard
