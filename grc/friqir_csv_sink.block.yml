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
    options: [tracks, detections, objects]
    option_labels: [Tracks, Detections, Objects]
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
-   id: objects
    domain: message
    hide: ${ kind != 'objects' }

templates:
    imports: from gnuradio import friqir
    make: friqir.csv_sink(${name}, ${kind})

documentation: |-
    Writes a row for each track, detection or object of each burst, with its angle if it comes \
    from an array. The file appears when the flowgraph stops, and replaces any of the same name. \
    Close the flowgraph's window rather than kill it.

    tracks, objects: from a Radar Processor or a Tracker.
    detections: from a Radar Processor or a CFAR Detector.

    File: the name of the CSV file. One that ends in .npy, .npz or .mat gets that format.
    Kind: which of the three it takes.

file_format: 1
