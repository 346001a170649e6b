# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_ghost_canceller
label: FRIQIR Ghost Canceller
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
-   id: interval
    label: Learning Interval
    dtype: real
    default: '8'
    hide: part
-   id: load_from
    label: Load From
    dtype: file_open
    hide: ${ 'none' if load_from else 'part' }
-   id: save_to
    label: Save To
    dtype: file_save
    hide: ${ 'none' if save_to else 'part' }
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: ${ friqir.ghost_canceller(wf, enabled, interval, load_from, save_to) and 'raw' }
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
    make: friqir.ghost_canceller(${wf}, ${enabled}, ${interval}, ${load_from}, ${save_to})
    callbacks:
    - set_enabled(${enabled})

documentation: |-
    Learns the transmitter's and the receiver's IQ imbalance from the radar's own echoes, and \
    undoes both. Ghosts go from the second burst on. On a balanced radio nothing changes.

    rx: the received grid, from an OFDM Demodulator.
    sent: the grid that was sent, from a Transmitter or a Mapper.
    freq: a new carrier frequency, or a radio's command with one. It drops what was learnt, as \
    does an rx_freq tag with a new value.
    out: the received grid, for an RDM Builder.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.
    Enabled: No passes the grid on as it is. It can change while the flowgraph runs.
    Learning Interval: learn from one burst in so many while nothing changes. 0 never learns.
    Load From: a calibration to start from. One for another tuning is dropped with a warning.
    Save To: where the calibration goes when the flowgraph stops. This may be the same file, \
    which then need not exist yet.

file_format: 1
