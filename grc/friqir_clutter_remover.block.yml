# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_clutter_remover
label: FRIQIR Clutter Remover
category: '[FRIQIR]/Radar'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   id: enabled
    label: Enabled
    dtype: raw
    default: 'True'
    options: ['True', 'False']
    option_labels: ['Yes', 'No']
-   id: memory
    label: Memory (bursts)
    dtype: real
    default: '1'
-   id: window
    label: Window
    dtype: raw
    default: "'chebyshev'"
    options: ["'chebyshev'", "'blackman-harris'", "'hann'", "'hamming'", "'rectangular'"]
    option_labels: [Chebyshev, Blackman-Harris, Hann, Hamming, Rectangular]
    hide: part
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: ${ friqir.clutter_remover(wf, enabled, memory, window) and 'raw' }
    hide: all

inputs:
-   label: rx
    domain: stream
    dtype: complex
    vlen: ${ wf.subcarriers }
-   label: sent
    domain: stream
    dtype: complex
    vlen: ${ wf.subcarriers }
-   id: freq
    domain: message
    optional: true

outputs:
-   label: out
    domain: stream
    dtype: complex
    vlen: ${ wf.subcarriers }

templates:
    imports: from gnuradio import friqir
    make: friqir.clutter_remover(${wf}, ${enabled}, ${memory}, (${window}))
    callbacks:
    - set_enabled(${enabled})

documentation: |-
    Subtracts static objects and cross-talk, with their ghosts.

    rx: the received grid, from an OFDM Demodulator or a Ghost Canceller.
    sent: the grid that was sent, from a Transmitter or a Mapper.
    freq: a new carrier frequency, or a radio's command with one. It drops what was learnt, as \
    does an rx_freq tag with a new value.
    out: the received grid, for an RDM Builder.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.
    Enabled: No passes the grid on as it is. It can change while the flowgraph runs.
    Memory: over about how many bursts the clutter is averaged. 1 follows any drift, and keeps \
    objects from 1.5 velocity cells up. More keeps slower ones, on a radio \
    whose gain and phase hold still.
    Window: that of the RDM Builder.

file_format: 1
