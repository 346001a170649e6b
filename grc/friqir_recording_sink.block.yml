# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_recording_sink
label: FRIQIR Recording Sink
category: '[FRIQIR]/Recordings'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   id: name
    label: File
    dtype: file_save
    default: recording.sigmf-data
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: ${ friqir.recording_sink(wf, name) and 'raw' }
    hide: all

inputs:
-   label: in
    domain: stream
    dtype: complex

templates:
    imports: from gnuradio import friqir
    make: friqir.recording_sink(${wf}, ${name})

documentation: |-
    Records samples as SigMF, together with the waveform. The files appear when the flowgraph \
    stops, and replace any of the same name. Close the flowgraph's window rather than kill it.

    in: samples. Each whole burst that has a burst_start tag gets an annotation. Samples that \
    a radio lost, as its rx_time tags show, are marked. A full disk keeps what fitted.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed. It gives the recording's sample rate and frequency.
    File: NAME, for NAME.sigmf-data and NAME.sigmf-meta, or the name of either.

file_format: 1
