# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_bistatic_receiver
label: FRIQIR Bistatic Receiver
category: '[FRIQIR]/Radar'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if antennas == 1 else 'none' }
-   id: receiver
    label: Receiver
    dtype: raw
    default: "'joint'"
    options: ["'joint'", "'paper'"]
    option_labels: [Joint, Paper]
    hide: ${ 'part' if receiver == 'joint' else 'none' }
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: ${ friqir.bistatic_receiver(wf, antennas, receiver) and 'raw' }
    hide: all

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ antennas }

outputs:
-   {label: rx, domain: stream, dtype: complex}
-   {label: sent, domain: stream, dtype: complex, vlen: '${ wf.subcarriers }'}
-   {label: more_rx, domain: stream, dtype: complex, multiplicity: '${ max(antennas - 1, 1) }', hide: '${ antennas < 2 }'}
-   id: pdus
    domain: message
    optional: true
-   id: reports
    domain: message
    optional: true
-   id: constellation
    domain: message
    optional: true

templates:
    imports: from gnuradio import friqir
    make: friqir.bistatic_receiver(${wf}, antennas=${antennas}, receiver=${receiver})

documentation: |-
    Senses with another radio's bursts, on a clock of its own. It decodes each burst, encodes it \
    again, and takes off both radios' carrier offset, clock offset and phase noise, so that the \
    direct path lies at range 0 and velocity 0. A Radar Processor then gives half of each echo's \
    extra path length, and its rate.

    in: each antenna's samples, from one radio. The first is decoded.
    rx, sent, more_rx: for the same ports of a Radar Processor. A burst that was not \
    decoded is all zeros and tagged spoiled.
    pdus, reports, constellation: as from a FRIQIR Receiver, which is not needed beside it.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.
    Antennas: the radio's channels.
    Receiver: which one decodes. Joint bears the receiver's IQ imbalance under a carrier offset.

file_format: 1
