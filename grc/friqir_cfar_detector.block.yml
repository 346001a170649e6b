# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_cfar_detector
label: FRIQIR CFAR Detector
category: '[FRIQIR]/Radar'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   id: method
    label: Method
    dtype: raw
    default: "'ordered-statistic'"
    options: ["'ordered-statistic'", "'cell-averaging'"]
    option_labels: [Ordered Statistic, Cell Averaging]
-   id: false_alarm
    label: False Alarms (per cell)
    dtype: real
    default: 1e-6
-   id: window
    label: Window
    dtype: raw
    default: "'chebyshev'"
    options: ["'chebyshev'", "'blackman-harris'", "'hann'", "'hamming'", "'rectangular'"]
    option_labels: [Chebyshev, Blackman-Harris, Hann, Hamming, Rectangular]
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
-   id: remove_ridges
    label: Remove Ridges
    dtype: raw
    default: None
    options: [None, 'False', 'True']
    option_labels: [If DC Is Empty, 'No', 'Yes']
    hide: ${ 'part' if remove_ridges is None else 'none' }
-   id: reference_cells
    label: Reference Cells
    dtype: real
    default: '80'
    hide: part
-   id: band
    label: Band (subcarriers)
    dtype: raw
    default: None
    hide: ${ 'part' if band is None else 'none' }
-   id: period
    label: Period (s)
    dtype: raw
    default: None
    hide: ${ 'part' if period is None else 'none' }
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: >-
        ${ friqir.cfar_detector(wf, method, false_alarm, window, range_padding, velocity_padding,
        reference_cells, band, period, remove_ridges, range_cells) and 'raw' }
    hide: all

inputs:
-   label: map
    domain: stream
    dtype: float
    vlen: ${ int((range_cells or wf.range_cells) * range_padding) }

outputs:
-   id: detections
    domain: message

templates:
    imports: from gnuradio import friqir
    make: |-
        friqir.cfar_detector(
            ${wf},
            method=${method},
            false_alarm=${false_alarm},
            window=(${window}),
            range_padding=${range_padding},
            velocity_padding=${velocity_padding},
            range_cells=${range_cells or None},
            reference_cells=${reference_cells},
            band=${band},
            period=${period},
            remove_ridges=${remove_ridges or None})

documentation: |-
    Finds the echoes in each range-Doppler map, at a constant false-alarm rate.

    map: from a Radar Receiver or an RDM Builder.
    detections: a dict for each map, with burst, time_s and detections. Each detection is a dict \
    with range_m, velocity_mps, power_db, snr_db, range_error_m and velocity_error_mps.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.
    Method: how the noise round a cell is estimated. Ordered Statistic copes better with crowded \
    scenes, and Cell Averaging is slightly more sensitive.
    False Alarms: the detections that noise gives, for each cell of the map.
    Window, Range Padding, Velocity Padding, Range Cells, Remove Ridges: a map's own description \
    overrides these, but Range Padding and Range Cells set the width of the port.
    Reference Cells: how many independent cells the noise is estimated from.
    Band: the subcarriers from the lowest that is sent to the highest. None takes them from the \
    waveform.
    Period: the time from one burst to the next, for maps that come with no time. None means \
    that bursts follow each other with no pause.

file_format: 1
