# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_csv_sink
label: FRIQIR CSV Sink
category: '[FRIQIR]/Radar'
flags: [python]

parameters:
-   id: name
    label: File
    dtype: file_save
    default: tracks.csv
-   id: kind
    label: Kind
    dtype: string
    default: tracks
    options: [tracks, detections]
    option_labels: [Tracks, Detections]
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: >-
        ${ friqir.csv_sink(name, kind) and 'raw' }
    hide: all

inputs:
-   id: tracks
    domain: message
    hide: ${ kind != 'tracks' }
-   id: detections
    domain: message
    hide: ${ kind != 'detections' }

templates:
    imports: from gnuradio import friqir
    make: friqir.csv_sink(${name}, ${kind})

documentation: |-
    Writes a row for each track or detection of each burst. The file appears when the flowgraph \
    stops, and replaces any of the same name. Close the flowgraph's window rather than kill it.

    tracks: from a Tracker.
    detections: from a CFAR Detector.

    File: the name of the CSV file.
    Kind: which of the two it takes.

file_format: 1
