# SPDX-License-Identifier: GPL-3.0-or-later
"""One burst through one channel, at many noise levels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from .. import checks, link
from ..arrays import Array, Bits, Complex, Floats, as_floats, mean_power
from ..channel import Channel, Imbalance, Multipath, Noise
from ..errors import InputError
from ..link import joint
from ..link.capture import Capture
from ..waveform import Waveform, layout_of, modulate
from ..waveform.parameters import BITS_PER_SYMBOL
from .radios import Radios

_KNOWLEDGE = ("perfect", "estimated")

_Estimates = Iterator[tuple[Complex, Floats]]
"""The symbols and their variances, at each variance of the noise."""

_codec_of = lru_cache(maxsize=8)(link.Codec)


@dataclass(frozen=True)
class LinkSetup:
    """The link whose bit errors are counted. As in the paper, a burst has no header or CRC.

    Args:
        imbalance: `none`, `paper`, or a transmitter's and a receiver's `Imbalance`.
        csi, cpe: whether the channel, and each symbol's phase, are `perfect` or `estimated`.
        receiver: `paper` or `joint`, in place of the waveform's.
        coded: False counts the errors of hard decisions, with no code.
    """

    wf: Waveform
    imbalance: str | tuple[Imbalance, Imbalance] = "paper"
    csi: str = "estimated"
    cpe: str = "estimated"
    receiver: str | None = None
    coded: bool = True
    radios: Radios = field(init=False, repr=False)

    def __post_init__(self) -> None:
        checks.instance("wf", self.wf, Waveform)
        checks.choice("csi", self.csi, _KNOWLEDGE)
        checks.choice("cpe", self.cpe, _KNOWLEDGE)
        if self.receiver is not None:
            object.__setattr__(self, "wf", self.wf.replace(receiver=self.receiver))
        object.__setattr__(self, "receiver", self.wf.receiver)
        checks.flag("coded", self.coded)
        if isinstance(self.imbalance, tuple) and len(self.imbalance) == 2:
            radios = Radios(*(checks.instance("imbalance", r, Imbalance) for r in self.imbalance))
        else:
            radios = Radios.named(self.imbalance)
        object.__setattr__(self, "radios", radios)
        if self.bits < 1:
            raise InputError("wf has too few data symbols for a codeword")

    @property
    def bits(self) -> int:
        """Information bits in one burst."""
        codec, order = _codec_of(self.wf), BITS_PER_SYMBOL[self.wf.modulation]
        return codec.bits if self.coded else codec.slm.payload_cells * order

    def settings(self) -> dict[str, Any]:
        """All that the counts depend on, in JSON's types."""
        imbalance = self.imbalance if isinstance(self.imbalance, str) else repr(self.imbalance)
        own = {name: getattr(self, name) for name in ("csi", "cpe", "coded")}
        fields = self.wf.as_dict()
        for name in "code", "radar_id", "tx_antennas":  # stored sweeps lack them at their defaults
            if fields[name] == getattr(Waveform, name):
                del fields[name]
        return {**fields, "imbalance": imbalance, **own}

    def noise_variance(self, signal_power: float, ebn0_db: float) -> float:
        """The paper's formula, in which the prefix and the mirror half cost energy.

        Empty subcarriers, which the paper has none of, cost nothing.
        """
        wf, order = self.wf, BITS_PER_SYMBOL[self.wf.modulation]
        rate = float(Fraction(wf.code_rate)) if self.coded else 1
        if self.coded and wf.code == "ldpc":  # the room that whole codewords leave costs energy too
            rate = self.bits / (_codec_of(wf).slm.payload_cells * order)
        useful = np.count_nonzero(layout_of(wf).occupied) / wf.symbol_len
        independent = 1 if wf.rule == "standard" else 0.5
        return signal_power / (10 ** (ebn0_db / 10) * rate * order * useful * independent)

    def count_errors(
        self, channel: Channel, ebn0_db: Sequence[float], seed: list[int]
    ) -> list[int]:
        """The wrong bits at each Eb/N0, for one draw of the bits and of the noise."""
        wf, radios, rng = self.wf, self.radios, np.random.default_rng(seed)
        noise = Noise(int(rng.integers(2**53))).draw(wf.burst_len)
        bits = self._unpacked(rng.bytes(-(-self.bits // 8)))
        sent = radios.tx.apply(modulate(wf, layout_of(wf).map(self._symbols_of(bits))))
        arriving = Multipath(wf, *channel).process(sent)

        # Noise enters before the receiver's imbalance. That is linear in real factors, so signal
        # and noise can pass it apart, once for all levels.
        receiver = self._paper_receiver if wf.receiver == "paper" else self._joint_receiver
        power = mean_power(arriving)
        variances = [self.noise_variance(power, level) for level in ebn0_db]
        results = receiver(channel, variances, arriving, noise)
        return [int(np.count_nonzero(self._bits_of(*result) != bits)) for result in results]

    def _paper_receiver(self, air: Channel, variances: list[float], *parts: Complex) -> _Estimates:
        wf, radios = self.wf, self.radios
        signal, noise = (radios.receive(wf, samples) for samples in parts)
        if self.cpe == "perfect":
            # The Doppler phase in the middle of each symbol's FFT window.
            middle = wf.cp_len + (wf.subcarriers - 1) / 2 - radios.rx.delay
            times = (np.arange(wf.symbols) * wf.symbol_len + middle) / wf.sample_rate
            phases = 2 * np.pi * (-air.velocity / wf.wavelength * times % 1)
            signal, noise = link.derotate(signal, phases), link.derotate(noise, phases)
        noise_gain = mean_power(noise)
        channels = radios.effective_channels(wf, air.taps) if self.csi == "perfect" else None
        for variance in variances:
            grid = signal + np.float32(np.sqrt(variance)) * noise
            if channels is None:
                estimate = link.estimate_channel(wf, grid)
            else:
                estimate = link.ChannelEstimate(channels, variance * noise_gain)
            if self.cpe == "estimated":
                grid = link.derotate(grid, link.common_phases(wf, grid, estimate))
            yield link.equalize(wf, grid, estimate)

    def _joint_receiver(self, air: Channel, variances: list[float], *parts: Complex) -> _Estimates:
        """To know the channel is to know both imbalances too."""
        wf, radios, knows_phase = self.wf, self.radios, self.cpe == "perfect"
        signal, noise = (radios.rx.apply(samples) for samples in parts)
        doppler = -air.velocity / wf.wavelength / wf.sample_rate
        for variance in variances:
            samples = signal + np.float32(np.sqrt(variance)) * noise
            if knows_phase:
                capture = Capture.aligned(wf, samples)._replace(frequency=doppler)
            else:
                capture = joint.capture_at_start(wf, samples)
            capture = capture._replace(bodies=capture.bodies + radios.delay)
            if self.csi == "perfect":
                responses, noise_gain = radios.corrected_channel(wf, air.taps, doppler)
                model = joint.ChannelModel(responses, as_floats(noise_gain * variance))
                fit = joint.BurstFit(capture._replace(image=radios.receiver_image()), model)
            else:
                fit = joint.fit_burst(capture, wf.modulation)
            if knows_phase:
                fit = fit._replace(capture=fit.capture._replace(frequency=doppler))
            burst = joint.equalize_burst(fit, wf.modulation, lambda x: x.first(len(x)), knows_phase)
            yield burst.data

    def _symbols_of(self, bits: Bits) -> Complex:
        codec = _codec_of(self.wf)
        if self.coded:
            return codec.encode(np.packbits(bits).tobytes())
        return codec.slm.send(link.map_bits(bits, self.wf.modulation))

    def _bits_of(self, estimates: Complex, variance: Floats) -> Array:
        codec, modulation = _codec_of(self.wf), self.wf.modulation
        if self.coded:
            return self._unpacked(codec.decode(link.demap_symbols(estimates, variance, modulation)))
        return link.demap_symbols(*codec.slm.resolve(estimates, variance), modulation) > 0

    def _unpacked(self, data: bytes) -> Bits:
        return np.unpackbits(np.frombuffer(data, np.uint8), count=self.bits)
