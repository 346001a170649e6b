# SPDX-License-Identifier: GPL-3.0-or-later
"""What was sent and never came, from the numbers in the headers of what did."""

from .header import PACKET_NUMBERS, SEQUENCE_NUMBERS, Header

# Sequence numbers that step back across 0 have wrapped only if few were skipped.
_MOST_SKIPPED_IN_A_WRAP = 256
_UNSEEN_GAP = 8  # bursts that an overflow may have taken out of the stream


class Losses:
    """A sender that starts again counts from 0, and that is no loss.

    Attributes:
        missed: the bursts that were never found.
        packets: the packets that were lost. `None` until an LDPC burst has come, as only their
            headers count packets.
    """

    def __init__(self, burst_len: int) -> None:
        self.missed, self._unnumbered = 0, 0
        self.packets: int | None = None
        self._burst_len, self._end = burst_len, 0
        self._last: Header | None = None

    def note_unnumbered(self) -> None:
        """A burst was found, but its number is not known."""
        self._unnumbered += 1

    def note(self, header: Header, sample_start: int, delivered: int) -> int:
        """Returns how many packets were lost since the last call, in this burst too."""
        last, room = self._last, round(max(sample_start - self._end, 0) / self._burst_len)
        skipped, sent = 0, delivered
        if last and _goes_on(last, header, room):
            skipped = (header.sequence - last.sequence - 1) % SEQUENCE_NUMBERS
            sent = (header.packets - last.packets) % PACKET_NUMBERS
        elif header.sequence <= room:  # the sender started while we listened
            skipped, sent = header.sequence if last else 0, header.packets
        self.missed += max(skipped - self._unnumbered, 0)
        self._last, self._end, self._unnumbered = header, sample_start + self._burst_len, 0

        lost = max(sent - delivered, 0)
        if header.code == "ldpc":
            self.packets = (self.packets or 0) + lost
        return lost


def _goes_on(last: Header, header: Header, room: int) -> bool:
    """Whether both are of one run of a sender. `room` bursts would fit between them."""
    if header.code != last.code or (header.packets - last.packets) % PACKET_NUMBERS >= 2**23:
        return False
    skipped = (header.sequence - last.sequence - 1) % SEQUENCE_NUMBERS
    if header.sequence > last.sequence:
        return skipped < SEQUENCE_NUMBERS // 2
    return skipped <= min(room + _UNSEEN_GAP, _MOST_SKIPPED_IN_A_WRAP)
