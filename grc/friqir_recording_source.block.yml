# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_recording_source
label: FRIQIR Recording Source
category: '[FRIQIR]/Recordings'
flags: [python]

parameters:
-   id: name
    label: File
    dtype: file_open
-   id: repeat
    label: Repeat
    dtype: raw
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: channel
    label: Channel
    dtype: raw
    default: None
    hide: ${ 'part' if channel is None else 'none' }
# These show the constructor's own message for a wrong value; README.md says how.
# A compressed archive is left to the run, because opening one reads all of it.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: ${ (name.lower().endswith(('.gz', '.xz', '.zip')) or friqir.recording_source(name, repeat, channel)) and 'raw' }
    hide: all

outputs:
-   label: out
    domain: stream
    dtype: complex

templates:
    imports: from gnuradio import friqir
    make: friqir.recording_source(${name}, repeat=${repeat}, channel=${channel or None})

documentation: |-
    Plays a recording as fast as the flowgraph takes it. Add a Throttle to watch it.

    out: samples, with integers scaled to a full scale of 1. A burst_start tag marks each burst \
    that gr-friqir annotated, and rx_freq gives each capture's frequency.

    File: either file of a SigMF recording, a SigMF archive, or a raw file such as .cf32, .cfile, \
    .sc16, .cs8 or .cu8.
    Repeat: starts again at the end. The bursts' numbers keep rising.
    Channel: which one to play, from 0, if the recording has several.

file_format: 1
