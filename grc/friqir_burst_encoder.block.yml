# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_burst_encoder
label: FRIQIR Burst Encoder
category: '[FRIQIR]/Transmit'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   id: continuous
    label: Continuous
    dtype: raw
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: ${ friqir.burst_encoder(wf, continuous) and 'raw' }
    hide: all

inputs:
-   id: pdus
    domain: message
    optional: ${ bool(continuous) }
-   id: scheme
    domain: message
    optional: true

outputs:
-   label: data
    domain: stream
    dtype: complex
-   id: waiting
    domain: message
    optional: true

templates:
    imports: from gnuradio import friqir
    make: friqir.burst_encoder(${wf}, continuous=${continuous})

documentation: |-
    Turns packets into data symbols: header, CRC, scrambler, code, interleaver and \
    constellation.

    pdus: PDUs of bytes. Large ones are split, and small ones share a burst. At most 64 MiB or \
    65,536 of them wait; later ones are dropped.
    scheme (optional): a dict of modulation and code_rate, as symbols, for the bursts from then on.
    data: data symbols for a Mapper, with a burst_start tag on the first of each burst.
    waiting (optional): how many PDUs wait, after each burst, for a Rate Adapter.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.
    Continuous: whether bursts with no payload fill the time when there is nothing to send. A \
    radar needs that; without a radio, follow it with a Throttle.

file_format: 1
