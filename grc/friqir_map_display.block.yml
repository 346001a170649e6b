# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_map_display
label: FRIQIR Map Display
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
-   id: range_padding
    label: Range Padding
    dtype: real
    default: '1'
    hide: ${ 'part' if range_padding == 1 else 'none' }
-   id: velocity_padding
    label: Velocity Padding
    dtype: real
    default: '1'
    hide: ${ 'part' if velocity_padding == 1 else 'none' }
-   id: range_cells
    label: Range Cells
    dtype: raw
    default: None
    hide: ${ 'part' if range_cells is None else 'none' }
-   id: db_limits
    label: Power (dB)
    dtype: raw
    default: (-100, 0)
-   id: range_limits
    label: Range (m)
    dtype: raw
    hide: ${ 'part' if range_limits is None else 'none' }
-   id: velocity_limits
    label: Velocity (m/s)
    dtype: raw
    hide: ${ 'part' if velocity_limits is None else 'none' }
-   id: smooth
    label: Smooth
    dtype: raw
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   id: trail
    label: Trail
    dtype: real
    default: '50'
    hide: part
-   id: doppler_range
    label: Micro-Doppler (m)
    dtype: raw
    hide: ${ 'part' if doppler_range is None else 'none' }
-   id: doppler_width
    label: Width (m)
    dtype: real
    default: '0'
    hide: part
-   id: doppler_bursts
    label: Bursts Shown
    dtype: real
    default: '200'
    hide: part
-   id: period
    label: Period (s)
    dtype: raw
    hide: ${ 'part' if period is None else 'none' }
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: >-
        ${ friqir.map_display(wf, range_padding, velocity_padding, db_limits, range_limits,
        velocity_limits, '', trail, doppler_range, doppler_width, doppler_bursts, period,
        range_cells, smooth) and 'raw' }
    hide: all

inputs:
-   label: map
    domain: stream
    dtype: float
    vlen: ${ int((range_cells or wf.range_cells) * range_padding) }
-   id: tracks
    domain: message
    optional: true
-   id: objects
    domain: message
    optional: true

templates:
    imports: from gnuradio import friqir
    make: |-
        friqir.map_display(
            ${wf},
            range_padding=${range_padding},
            velocity_padding=${velocity_padding},
            range_cells=${range_cells or None},
            db_limits=(${db_limits}),
            range_limits=(${range_limits or None}),
            velocity_limits=(${velocity_limits or None}),
            title=${title},
            trail=${trail},
            doppler_range=${doppler_range or None},
            doppler_width=${doppler_width},
            doppler_bursts=${doppler_bursts},
            period=${period or None},
            smooth=${smooth})
        ${gui_hint() % f'self.{id}.widget()'}
    callbacks:
    - set_db_limits((${db_limits}))
    - set_range_limits((${range_limits or None}))
    - set_velocity_limits((${velocity_limits or None}))
    - set_doppler_range(${doppler_range or None})

documentation: |-
    Shows the latest range-Doppler map with its tracks, on axes in metres and m/s. It skips maps \
    rather than slow the flowgraph. Where cells are smaller than pixels it draws the strongest, so \
    no peak is lost. The mouse wheel zooms, and dragging pans. It needs pyqtgraph.

    map: from a Radar Processor, a Radar Receiver or an RDM Builder.
    tracks: optional. A ring is confirmed, a cross is a ghost, and a square is tentative.
    objects: optional. Each is a hexagon. They then have the trails and the numbers, and tracks \
    are drawn small.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.
    Title: text above the map.
    Range Padding, Velocity Padding, Range Cells: a map's own description overrides these, but \
    the first and last set the width of the port.
    Power: (low, high), the two ends of the colour bar.
    Range, Velocity: (low, high), the part of the map to show. Blank is all of it. These and the \
    power can change while it runs.
    Smooth: interpolates between cells, which costs far less than zero padding.
    Trail: how many drawn places of a track its trail joins.
    Micro-Doppler: a range of which to show velocity against time, beside the map. Blank leaves \
    that view out. Change it while it runs, or drag its dashed line.
    Width: the metres around that range of which the strongest cell is shown. 0 is one cell.
    Bursts Shown: the length of that view. It skips no burst.
    Period: seconds from one burst to the next, for maps that come with no time.
    GUI Hint: its place in the window, as row, column, rows spanned, columns spanned.

file_format: 1
