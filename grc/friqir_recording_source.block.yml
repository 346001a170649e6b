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
-   id: datatype
    label: Sample Type
    dtype: string
    default: ''
    options: ['', cf32_le, cf64_le, ci16_le, ci16_be, ci8, cu8]
    option_labels: [From the file, cf32_le, cf64_le, ci16_le, ci16_be, ci8, cu8]
    hide: ${ 'none' if datatype else 'part' }
# These show the constructor's own message for a wrong value; README.md says how.
# A compressed archive is left to the run, because opening one reads all of it.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: ${ (name.lower().endswith(('.gz', '.xz', '.zip')) or friqir.recording_source(name, repeat, channel, datatype or None)) and 'raw' }
    hide: all

outputs:
-   label: out
    domain: stream
    dtype: complex

templates:
    imports: from gnuradio import friqir
    make: friqir.recording_source(${name}, repeat=${repeat}, channel=${channel or None}, datatype=${datatype} or None)

documentation: |-
    Plays a recording as fast as the flowgraph takes it. Add a Throttle to watch it.

    out: samples, with integers scaled to a full scale of 1. A burst_start tag marks each burst \
    that gr-friqir annotated, and rx_freq gives each capture's frequency.

    File: either file of a SigMF recording, a SigMF archive, a raw file such as .cf32, .sc16 or \
    .cu8, .npy, .npz, .mat, .wav, or what a File Meta Sink wrote. FILE:NAME chooses an array.
    Repeat: starts again at the end. The bursts' numbers keep rising.
    Channel: which one to play, from 0, if the recording has several.
    Sample Type: that of a raw file, over what its name suggests.

file_format: 1
