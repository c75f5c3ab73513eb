"""pcap and pcapng, by the IETF's drafts. Only times and lengths on the wire are looked at."""

import struct
from array import array
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from burstline.traces.trace import LATEST, SECOND, Trace, counted, in_order, require_records
from solvers.arrays import Indices
from solvers.errors import ModelError

MAX_BLOCK_BYTES = 1 << 24
MAX_WIRE_BYTES = 1 << 28
MAX_INTERFACES = 65_536

_PCAP = {
    struct.pack(order + "I", magic): (order, tick, header)
    for order in "<>"
    for magic, tick, header in ((0xA1B2C3D4, 1000, 16), (0xA1B23C4D, 1, 16), (0xA1B2CD34, 1000, 24))
}
"""For each magic number: byte order, nanoseconds in a tick, and bytes in a record's header."""
_SECTION_MARK = b"\n\r\r\n"
_BYTE_ORDERS = {struct.pack(order + "I", 0x1A2B3C4D): order for order in "<>"}
_SECTION, _INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 0x0A0D0D0A, 1, 2, 3, 6
_SHORTEST = {_SECTION: 28, _INTERFACE: 20, _OLD_PACKET: 32, _SIMPLE_PACKET: 16, _PACKET: 32}
_END_OF_OPTIONS, _RESOLUTION, _OFFSET = 0, 9, 14


def is_capture(head: bytes) -> bool:
    return head[:4] in _PCAP or head.startswith(_SECTION_MARK)


def read_capture(head: bytes, chunks: Iterable[bytes]) -> Trace:
    """The packets in `chunks`, which begin with `head`."""
    reader = _Pcap(*_PCAP[head[:4]]) if head[:4] in _PCAP else _Pcapng()
    rest = b""
    for chunk in chunks:
        data = rest + chunk
        used = reader.take(data)
        reader.offset += used
        rest = data[used:]
        require_records(len(reader.times))
    notes = [f"Read as a {reader.name} capture, with each packet's length on the wire."]
    if rest:
        notes.append(f"The capture is cut off: its last {counted(len(rest), 'byte')} held no whole packet.")
    if reader.untimed:
        notes.append(f"Left out: {counted(reader.untimed, 'packet')} without a time (simple packet blocks).")
    if not reader.times:
        raise ModelError("The capture holds no whole packet with a time. Capture again, for longer.", "file")
    times, sizes, disorder = in_order(np.frombuffer(reader.times, np.int64), np.frombuffer(reader.sizes), "packet")
    return Trace("times", times, sizes, (*notes, *disorder))


class _Reader:
    name = ""

    def __init__(self, order: str) -> None:
        self.order = order
        self.times, self.sizes = array("q"), array("d")
        self.untimed = 0
        self.offset = 0
        """Where in the capture the data in hand begins."""

    def _words(self, data: bytes, starts: Indices, count: int) -> Indices:
        """`count` rows: the first, second, ... 32-bit word from each of `starts`."""
        at_every_byte = np.ndarray(len(data) - 3, self.order + "u4", data, strides=(1,))
        return np.asarray(at_every_byte[starts + 4 * np.arange(count)[:, None]], np.int64)

    def _keep(self, starts: Indices, times: Indices, wire: Indices) -> None:
        self._require(wire <= MAX_WIRE_BYTES, starts, "a packet has an impossible length")
        self.times.frombytes(times.tobytes())
        self.sizes.frombytes(wire.astype(float).tobytes())

    def _require(self, sound: np.ndarray, starts: Indices, fault: str) -> None:
        if not sound.all():
            self._refuse(int(starts[sound.argmin()]), fault)

    def _refuse(self, at: int, fault: str) -> NoReturn:
        raise ModelError(
            f"The capture is damaged at byte {self.offset + at:,}: {fault}. Copy it again, or cut it off there.",
            "file",
        )


class _Pcap(_Reader):
    name = "pcap"

    def __init__(self, order: str, tick: int, header: int) -> None:
        super().__init__(order)
        self._tick, self._header = tick, header

    def take(self, data: bytes) -> int:
        """Read the whole records at the start of `data`, and tell how many bytes they took."""
        at, size, header, starts = 0, len(data), self._header, []
        if not self.offset:
            if size < 24:
                return 0
            if struct.unpack_from(self.order + "H", data, 4)[0] != 2:
                self._refuse(4, "its version is not 2")
            at = 24
        captured_at = struct.Struct(self.order + "8xI").unpack_from
        while at + header <= size:
            (captured,) = captured_at(data, at)
            if captured > MAX_BLOCK_BYTES:
                self._refuse(at, "a packet has an impossible length")
            if at + header + captured > size:
                break
            starts.append(at)
            at += header + captured
        if starts:
            found = np.array(starts)
            seconds, ticks, captured, wire = self._words(data, found, 4)
            # Some writers round a fraction up to a whole second.
            self._require(ticks * self._tick <= SECOND, found, "a time has an impossible fraction of a second")
            self._require((wire > 0) | (seconds > 0), found, "it holds only zeros")
            self._require(captured <= wire + 64, found, "a packet is longer in the file than on the wire")
            self._keep(found, seconds * SECOND + ticks * self._tick, wire)
        return at


@dataclass(frozen=True)
class _Clock:
    ticks_a_second: int = 10**6
    offset_seconds: int = 0

    def nanoseconds(self, ticks: np.ndarray) -> Indices | None:
        """None if some time is out of range."""
        offset = self.offset_seconds * SECOND
        if abs(offset) + int(ticks.max()) * SECOND // self.ticks_a_second > LATEST:
            return None
        if SECOND % self.ticks_a_second == 0:
            return np.asarray(ticks.astype(np.int64) * (SECOND // self.ticks_a_second) + offset)
        seconds, fraction = np.divmod(ticks, np.uint64(self.ticks_a_second))
        within = np.rint(fraction * (SECOND / self.ticks_a_second)).astype(np.int64)
        return np.asarray(seconds.astype(np.int64) * SECOND + within + offset)


class _Pcapng(_Reader):
    name = "pcapng"

    def __init__(self) -> None:
        super().__init__("<")
        self._clocks: list[_Clock] = []

    def take(self, data: bytes) -> int:
        """Read the whole blocks at the start of `data`, and tell how many bytes they took."""
        at, size, packets = 0, len(data), list[int]()
        header_at = struct.Struct(self.order + "II").unpack_from
        while at + 12 <= size:
            kind, length = header_at(data, at)
            if kind == _PACKET and 32 <= length <= size - at and not length & 3:  # Nearly every block.
                packets.append(at)
                at += length
                continue
            if kind in (_SECTION, _INTERFACE):
                self._take_packets(data, packets)
            if kind == _SECTION:
                self._begin_section(data, at)
                header_at = struct.Struct(self.order + "II").unpack_from
                _, length = header_at(data, at)
            if length & 3 or not _SHORTEST.get(kind, 12) <= length <= MAX_BLOCK_BYTES:
                self._refuse(at, "a block has an impossible length")
            if at + length > size:
                break
            self._take_other(kind, data[at : at + length], at, packets)
            at += length
        self._take_packets(data, packets)
        return at

    def _begin_section(self, data: bytes, at: int) -> None:
        if data[at + 8 : at + 12] not in _BYTE_ORDERS:
            self._refuse(at + 8, "a section does not say its byte order")
        self.order, self._clocks = _BYTE_ORDERS[data[at + 8 : at + 12]], []

    def _take_other(self, kind: int, block: bytes, at: int, packets: list[int]) -> None:
        if block[4:8] != block[-4:]:
            self._refuse(at, "the two lengths of a block differ")
        if kind == _SECTION and struct.unpack_from(self.order + "H", block, 12)[0] != 1:
            self._refuse(at + 12, "its version is not 1")
        elif kind == _INTERFACE:
            if len(self._clocks) == MAX_INTERFACES:
                self._refuse(at, f"a section has more than {MAX_INTERFACES:,} interfaces")
            self._clocks.append(self._clock(block[16:-4], at))
        elif kind == _OLD_PACKET:
            packets.append(at)
        elif kind == _SIMPLE_PACKET:
            self.untimed += 1

    def _clock(self, options: bytes, at: int) -> _Clock:
        ticks, offset, place = _Clock.ticks_a_second, 0, 0
        while place + 4 <= len(options):
            code, length = struct.unpack_from(self.order + "HH", options, place)
            value = options[place + 4 : place + 4 + length]
            if code == _END_OF_OPTIONS:
                break
            if len(value) != {_RESOLUTION: 1, _OFFSET: 8}.get(code, length):
                self._refuse(at, "an option of an interface has an impossible length")
            if code == _RESOLUTION:
                ticks = (2 if value[0] & 0x80 else 10) ** (value[0] & 0x7F)
            elif code == _OFFSET:
                (offset,) = struct.unpack(self.order + "q", value)
            place += 4 + length + -length % 4
        if ticks >= 2**64:
            self._refuse(at, "an interface has an impossible time resolution")
        return _Clock(ticks, offset)

    def _take_packets(self, data: bytes, packets: list[int]) -> None:
        """Read the packet blocks found so far, all of the present section, and forget them."""
        if not packets:
            return
        starts = np.array(packets)
        packets.clear()
        kind, length, interface, high, low, captured, wire = self._words(data, starts, 7)
        # The old block has 16 bits for the interface, and then a count of drops.
        interface = np.where(kind == _PACKET, interface, interface & 0xFFFF if self.order == "<" else interface >> 16)
        self._require(
            self._words(data, starts + length - 4, 1)[0] == length, starts, "the two lengths of a block differ"
        )
        self._require(captured <= length - 32, starts, "a packet is longer than its block")
        self._require(interface < len(self._clocks), starts, "a packet names an interface that was not described")
        ticks, times = high.astype(np.uint64) << np.uint64(32) | low.astype(np.uint64), np.empty_like(starts)
        for number in np.unique(interface):
            own = interface == number
            nanoseconds = self._clocks[number].nanoseconds(ticks[own])
            if nanoseconds is None:
                self._refuse(int(starts[own][ticks[own].argmax()]), "a packet has an impossible time")
            times[own] = nanoseconds
        self._keep(starts, times, wire)
