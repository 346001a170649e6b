# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_breathing_meter
label: FRIQIR Breathing Meter
category: '[FRIQIR]/Radar'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   {id: range_m, label: Range (m), dtype: real, default: '2'}
-   {id: window, label: Window (s), dtype: real, default: '30'}
-   {id: phase_reference, label: Phase Reference (m), dtype: raw, default: '0', hide: part}
-   {id: name, label: File, dtype: file_save, hide: "${ 'none' if name else 'part' }"}
-   {id: delay, label: Delay (samples), dtype: real, default: '0', hide: part}
-   {id: period, label: Period (s), dtype: raw, default: None, hide: part}
-   id: show
    label: Show
    dtype: enum
    options: ['yes', 'no']
    option_labels: ['Yes', 'No']
    hide: part
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: ${ 'part' if show == 'yes' else 'all' }
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: >-
        ${ friqir.breathing_meter(wf, range_m, window, phase_reference, name, delay, period)
        and 'raw' }
    hide: all

inputs:
-   {label: rx, domain: stream, dtype: complex}
-   {label: sent, domain: stream, dtype: complex, vlen: '${ wf.subcarriers }'}

outputs:
-   {id: breathing, domain: message, optional: true}

templates:
    imports: from gnuradio import friqir
    make: |-
        friqir.breathing_meter(
            ${wf}, ${range_m}, window=${window}, phase_reference=${phase_reference or None},
            name=${name}, delay=${delay}, period=${period or None})
        ${gui_hint() % f'self.{id}.widget()' if show == 'yes' else ''}

documentation: |-
    Measures the displacement of what moves at one range, and its breathing rate. Where either \
    cannot be told, it says why.

    rx: received samples as they were heard. A Leakage Canceller would take the chest away.
    sent: the grid that was sent.
    breathing: a dict with breaths_per_minute, depth_m and problem, 30 times in a window.

    Waveform: the ID of a FRIQIR Waveform block. Default is wf or else the first one placed.
    Range: where the chest is. It may share the cross-talk's cell.
    Window: how many of the last seconds are measured. It must hold 2.5 breaths.
    Phase Reference: where the cross-talk is, which tells the radio's drift. None uses none.
    File: optional. A .csv, .npy, .npz or .mat table of the whole run's displacement, which \
    appears when the flowgraph stops.
    Delay, Period: as in the Radar Processor.
    Show: whether it has a place in the window. That needs a QT GUI flowgraph, and pyqtgraph.
    GUI Hint: that place, as row, column, rows spanned, columns spanned.

file_format: 1
