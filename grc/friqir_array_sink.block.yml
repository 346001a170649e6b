# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_array_sink
label: FRIQIR Array Sink
category: '[FRIQIR]/Radar'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   {id: name, label: File, dtype: file_save, default: cube.npz}
-   id: kind
    label: Kind
    dtype: string
    default: cube
    options: [cube, csi, map]
    option_labels: [Cube, CSI, Map]
-   id: ranges
    label: Ranges (m)
    dtype: raw
    default: None
    hide: ${ 'all' if kind == 'map' else 'part' if ranges is None else 'none' }
-   {id: range_padding, label: Range Padding, dtype: real, default: '1', hide: part}
-   {id: range_cells, label: Range Cells, dtype: raw, default: None, hide: part}
-   {id: period, label: Period (s), dtype: raw, default: None, hide: part}
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: >-
        ${ friqir.array_sink(wf, name, kind, ranges, range_padding, range_cells, period) and 'raw' }
    hide: all

inputs:
-   label: in
    domain: stream
    dtype: ${ 'float' if kind == 'map' else 'complex' }
    vlen: >-
        ${ friqir.radar.PhaseTap(friqir.radar.MapSpec(wf, range_padding=range_padding,
        range_cells=range_cells), None if kind == 'map' else ranges).shapes[kind][1] }

templates:
    imports: from gnuradio import friqir
    make: |-
        friqir.array_sink(
            ${wf}, ${name}, ${kind}, ranges=(${ranges or None}), range_padding=${range_padding},
            range_cells=${range_cells or None}, period=${period or None})

documentation: |-
    Saves an array for each burst. The file appears when the flowgraph stops, and replaces any of \
    the same name. Close the flowgraph's window rather than kill it. Spoiled bursts are left out.

    in: the Radar Processor's cube, csi or map.

    Waveform: the ID of a FRIQIR Waveform block. Default is wf or else the first one placed.
    File: a .npy file holds the array alone. A .npz or .mat file has its axes and times too, and a \
    .mat file ends at 2 GiB. A .csv file has a line for each cell.
    Kind: Cube is [burst, antenna, velocity, range], CSI [burst, antenna, symbol, subcarrier or \
    range], and Map [burst, velocity, range].
    Ranges, Range Padding, Range Cells: the Radar Processor's. They set the width of the port.
    Period: seconds from one burst to the next, for bursts that come with no time.

file_format: 1
