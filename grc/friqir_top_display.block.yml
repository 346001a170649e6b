# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_top_display
label: FRIQIR Top View
category: '[FRIQIR]/Radar'
flags: [python, need_qt_gui]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   id: title
    label: Title
    dtype: string
    hide: ${ 'none' if title else 'part' }
-   id: array_spacing
    label: Array Spacing (m)
    dtype: raw
    default: None
-   id: max_range
    label: Max Range (m)
    dtype: raw
    default: None
    hide: ${ 'part' if max_range is None else 'none' }
-   id: trail
    label: Trail
    dtype: real
    default: '200'
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: ${ friqir.top_display(wf, array_spacing, max_range, '', trail) and 'raw' }
    hide: all

inputs:
-   {id: tracks, domain: message, optional: true}
-   {id: objects, domain: message}

templates:
    imports: from gnuradio import friqir
    make: |-
        friqir.top_display(
            ${wf},
            array_spacing=${array_spacing or None},
            max_range=${max_range or None},
            title=${title},
            trail=${trail})
        ${gui_hint() % f'self.{id}.widget()'}
    callbacks:
    - set_max_range(${max_range or None})

documentation: |-
    Shows what an antenna array sees from above: x lies along the array, and y ahead of it. It \
    skips messages rather than slow the flowgraph. The mouse wheel zooms, and dragging pans. It \
    needs pyqtgraph.

    objects: from a Radar Processor that has an Array Spacing. Each is a hexagon with a trail.
    tracks: optional. A ring is confirmed, a cross is a ghost, and a square is tentative.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.
    Title: text above the view.
    Array Spacing: the Radar Processor's. Over half a wavelength, it narrows the field of view.
    Max Range: the farthest to show. None grows with what is seen. It can change while it runs.
    Trail: how many drawn places of an object its trail joins.
    GUI Hint: its place in the window, as row, column, rows spanned, columns spanned.

file_format: 1
