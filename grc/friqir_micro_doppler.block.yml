# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_micro_doppler
label: FRIQIR Micro-Doppler
category: '[FRIQIR]/Radar'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   {id: ranges, label: Ranges (m), dtype: raw, default: '(0, 10)'}
-   {id: duration, label: Window (s), dtype: raw, default: None, hide: "${ 'none' if duration else 'part' }"}
-   {id: max_velocity, label: Max Velocity (m/s), dtype: raw, default: None, hide: "${ 'none' if max_velocity else 'part' }"}
-   {id: phase_reference, label: Phase Reference (m), dtype: raw, default: None, hide: part}
-   {id: name, label: File, dtype: file_save, hide: "${ 'none' if name else 'part' }"}
-   {id: history, label: History (s), dtype: real, default: '10', hide: part}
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
        ${ friqir.micro_doppler(wf, ranges, duration, max_velocity, phase_reference, name, history,
        delay, period) and 'raw' }
    hide: all

inputs:
-   {label: rx, domain: stream, dtype: complex}
-   {label: sent, domain: stream, dtype: complex, vlen: '${ wf.subcarriers }'}

templates:
    imports: from gnuradio import friqir
    make: |-
        friqir.micro_doppler(
            ${wf}, (${ranges}), duration=${duration or None}, max_velocity=${max_velocity or None},
            phase_reference=${phase_reference or None}, name=${name}, history=${history},
            delay=${delay}, period=${period or None})
        ${gui_hint() % f'self.{id}.widget()' if show == 'yes' else ''}

documentation: |-
    Shows and saves the velocities in a span of ranges over time, without what stands still. Its \
    window runs on across bursts, so it can resolve more finely than a map.

    rx: received samples, or those from a Leakage Canceller.
    sent: the grid that was sent.

    Waveform: the ID of a FRIQIR Waveform block. Default is wf or else the first one placed.
    Ranges: (near, far). Each velocity shows its strongest cell among them.
    Window: a longer one resolves velocity more finely, and time less. None resolves 0.25 m/s.
    Max Velocity: None is 32 times the resolution.
    Phase Reference: the range of a path at rest, such as the cross-talk, whose phase comes off \
    each burst.
    File: optional. A .npy, .npz, .mat or .csv array or a .png picture of the whole run, which \
    appears when the flowgraph stops.
    History: how much the window shows, up to 1,024 spectra.
    Delay, Period: as in the Radar Processor.
    Show: whether it has a place in the window. That needs a QT GUI flowgraph, and pyqtgraph.
    GUI Hint: that place, as row, column, rows spanned, columns spanned.

file_format: 1
