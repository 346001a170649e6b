# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_front_end
label: FRIQIR Front End
category: '[FRIQIR]/Channel'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   id: side
    label: Side
    dtype: string
    default: rx
    options: [tx, rx]
    option_labels: [Transmitter, Receiver]
-   id: model
    label: Radio
    dtype: string
    default: b210
    options: [b210, x310, pluto, hackrf, custom]
    option_labels: [B210, X310, Pluto, HackRF, Custom]
-   id: impairments
    label: Impairments
    dtype: raw
    default: friqir.channel.Impairments(phase_noise_deg=1, bits=12)
    hide: ${ 'none' if model == 'custom' else 'all' }
-   {id: channels, label: Channels, dtype: int, default: '1', hide: part}
-   {id: seed, label: Seed, dtype: int, default: '0', hide: part}
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: >-
        ${ friqir.front_end(wf, impairments if model == 'custom' else
        friqir.radio.impairments_of(wf, model, side, channels, seed), side, channels, seed)
        and 'raw' }
    hide: all

inputs:
-   {label: in, domain: stream, dtype: complex, multiplicity: '${ channels }'}

outputs:
-   {label: out, domain: stream, dtype: complex, multiplicity: '${ channels }'}

templates:
    imports: from gnuradio import friqir
    make: |-
        friqir.front_end(
            ${wf},
        % if model() == 'custom':
            ${impairments},
        % else:
            friqir.radio.impairments_of(${wf}, ${model}, ${side}, ${channels}, ${seed}),
        % endif
            ${side},
            channels=${channels},
            seed=${seed})

documentation: |-
    The faults of a radio's transmitter or receiver, as the virtual radio has them: its \
    converter, IQ imbalance, DC, amplifier, phase noise and thermal noise.

    in, out: samples, for each channel. The first input's tags go to every output.

    Waveform: the ID of a FRIQIR Waveform block, for the sample rate and the carrier. Default is \
    wf or else the first one placed.
    Side: a transmitter's converter comes first, and a receiver's last.
    Radio: its figures hold at its reference gains, which on a B210 are 65 and 40 dB.
    Impairments: for Custom, any friqir.channel.Impairments.
    Channels: they share one oscillator. Each has its own imbalance, gain, phase and noise.
    Seed: of all that is random.

file_format: 1
