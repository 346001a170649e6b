# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_radar_processor
label: FRIQIR Radar Processor
category: '[FRIQIR]/Radar'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   id: cancel_leakage
    label: Cancel Leakage
    dtype: raw
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: cancel_ghosts
    label: Cancel Ghosts
    dtype: raw
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: remove_clutter
    label: Remove Clutter
    dtype: raw
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   {id: false_alarm, label: False Alarms (per cell), dtype: real, default: 1e-6}
-   {id: antennas, label: Antennas, dtype: int, default: '1', hide: "${ 'part' if antennas == 1 else 'none' }"}
-   id: array_spacing
    label: Array Spacing (m)
    dtype: raw
    default: None
    hide: ${ 'part' if array_spacing is None else 'none' }
-   id: angle_method
    label: Angle Method
    category: Angle
    dtype: raw
    default: "'beamformer'"
    options: ["'beamformer'", "'music'"]
    option_labels: [Beamformer, MUSIC]
    hide: part
-   {id: reflector_angle, label: Reflector Angle (deg), category: Angle, dtype: raw, default: None, hide: part}
-   {id: reflector_range, label: Reflector Range (m), category: Angle, dtype: raw, default: None, hide: part}
-   {id: period, label: Period (s), dtype: raw, default: None, hide: part}
-   {id: stages, label: Own Stages, dtype: raw, default: None, hide: "${ 'none' if stages else 'part' }"}
-   id: window
    label: Window
    category: Map
    dtype: raw
    default: "'chebyshev'"
    options: ["'chebyshev'", "'blackman-harris'", "'hann'", "'hamming'", "'rectangular'"]
    option_labels: [Chebyshev, Blackman-Harris, Hann, Hamming, Rectangular]
-   {id: range_padding, label: Range Padding, category: Map, dtype: real, default: '1', hide: part}
-   {id: velocity_padding, label: Velocity Padding, category: Map, dtype: real, default: '1', hide: part}
-   {id: range_cells, label: Range Cells, category: Map, dtype: raw, default: None, hide: part}
-   id: remove_ridges
    label: Remove Ridges
    category: Map
    dtype: raw
    default: None
    options: [None, 'False', 'True']
    option_labels: [If DC Is Empty, 'No', 'Yes']
    hide: part
-   {id: delay, label: Delay (samples), category: Map, dtype: real, default: '0', hide: part}
-   {id: threads, label: Threads, category: Map, dtype: real, default: '1', hide: part}
-   {id: learn_interval, label: Learning Interval, category: Cleaning, dtype: real, default: '8', hide: part}
-   {id: load_from, label: Load From, category: Cleaning, dtype: file_open, hide: part}
-   {id: save_to, label: Save To, category: Cleaning, dtype: file_save, hide: part}
-   {id: clutter_memory, label: Clutter Memory, category: Cleaning, dtype: raw, default: None, hide: part}
-   id: cfar
    label: CFAR
    category: Tracking
    dtype: raw
    default: "'ordered-statistic'"
    options: ["'ordered-statistic'", "'cell-averaging'"]
    option_labels: [Ordered Statistic, Cell Averaging]
    hide: part
-   {id: reference_cells, label: Reference Cells, category: Tracking, dtype: real, default: '80', hide: part}
-   id: refine
    label: Refine
    category: Tracking
    dtype: raw
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
-   {id: max_acceleration, label: Max Acceleration (m/s²), category: Tracking, dtype: real, default: '20', hide: part}
-   {id: max_misses, label: Max Misses, category: Tracking, dtype: real, default: '8', hide: part}
-   {id: max_tracks, label: Max Tracks, category: Tracking, dtype: real, default: '256', hide: part}
-   {id: max_stop, label: Max Stop (s), category: Tracking, dtype: real, default: '4', hide: part}
-   {id: object_radius, label: Object Radius (m), category: Tracking, dtype: real, default: '0.7', hide: part}
-   {id: ranges, label: Ranges (m), category: Phase, dtype: raw, default: None, hide: part}
-   {id: phase_reference, label: Phase Reference (m), category: Phase, dtype: raw, default: None, hide: part}
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: >-
        ${ friqir.radar_processor(wf, period, load_from, save_to, antennas, ranges, phase_reference,
        **{k: v for k, v in locals().items() if k in vars(friqir.radar.RadarSettings())}) and 'raw' }
    hide: all

inputs:
-   {label: rx, domain: stream, dtype: complex}
-   {label: sent, domain: stream, dtype: complex, vlen: '${ wf.subcarriers }'}
-   {label: more_rx, domain: stream, dtype: complex, multiplicity: '${ max(antennas - 1, 1) }', hide: '${ antennas < 2 }'}
-   {id: freq, domain: message, optional: true}

outputs:
-   label: map
    domain: stream
    dtype: float
    vlen: ${ int((range_cells or wf.range_cells) * range_padding) }
    optional: true
-   label: cube
    domain: stream
    dtype: complex
    vlen: >-
        ${ friqir.radar.PhaseTap(friqir.radar.MapSpec(wf, range_padding=range_padding,
        range_cells=range_cells), ranges).shapes['cube'][1] }
    optional: true
-   label: csi
    domain: stream
    dtype: complex
    vlen: >-
        ${ friqir.radar.PhaseTap(friqir.radar.MapSpec(wf, range_padding=range_padding,
        range_cells=range_cells), ranges).shapes['csi'][1] }
    optional: true
-   {id: detections, domain: message, optional: true}
-   {id: tracks, domain: message, optional: true}
-   {id: objects, domain: message, optional: true}

templates:
    imports: from gnuradio import friqir
    make: |-
        friqir.radar_processor(
            ${wf}, ${period or None}, ${load_from}, ${save_to}, ${antennas},
            array_spacing=${array_spacing or None}, angle_method=${angle_method},
            reflector_angle=${reflector_angle}, reflector_range=${reflector_range},
            window=(${window}), range_padding=${range_padding}, velocity_padding=${velocity_padding},
            range_cells=${range_cells or None}, remove_ridges=${remove_ridges or None},
            delay=${delay}, threads=${threads},
            ranges=(${ranges or None}), phase_reference=${phase_reference or None},
            cancel_leakage=${cancel_leakage}, stages=${stages or None},
            cancel_ghosts=${cancel_ghosts}, learn_interval=${learn_interval},
            remove_clutter=${remove_clutter}, clutter_memory=${clutter_memory or None},
            refine=${refine},
            cfar=${cfar}, false_alarm=${false_alarm}, reference_cells=${reference_cells},
            max_stop=${max_stop}, object_radius=${object_radius},
            max_acceleration=${max_acceleration}, max_misses=${max_misses}, max_tracks=${max_tracks})
    callbacks:
    - set_cancel_leakage(${cancel_leakage})
    - set_cancel_ghosts(${cancel_ghosts})
    - set_remove_clutter(${remove_clutter})

documentation: |-
    The whole radar in one block: leakage and ghost cancellation, clutter removal, the range-Doppler \
    map, the CFAR detector and the tracker. The single blocks of those names say more.

    rx: received samples, each burst with a burst_start tag or, with no tags, in a row.
    sent: the grid that was sent, from a Transmitter or a Mapper.
    more_rx: the samples of the second antenna and on, in the order in which they stand.
    freq: a new carrier frequency, which drops what was learnt.
    map: one vector of range cells for each velocity, in linear power, for a Map Display.
    cube, csi: the complex map, and received over sent in each symbol, for one antenna after the \
    other, as for an Array Sink. Each needs the outputs above it connected, if only to a Null Sink.
    detections, tracks, objects: a dict for each burst, with burst, time_s and a list in m, m/s and dB.

    Waveform: the ID of a FRIQIR Waveform block. Default is wf or else the first one placed.
    Cancel Leakage, Cancel Ghosts, Remove Clutter: each can change while the flowgraph runs.
    False Alarms: the detections that noise gives, for each cell of the map.
    Antennas: how many receive.
    Array Spacing: the metres between them, in a line. With it, all that is found has an angle.
    Angle Method: MUSIC can tell two things in one cell apart.
    Reflector Angle, Reflector Range: calibrate the array on the echo there. Save To keeps the result.
    Period: the time from one burst to the next, if the bursts come with no time of their own.
    Own Stages: functions from a Python Module block, which stand in for a stage or follow it, as \
    in {'detect': mine.find, 'after_map': mine.note}. Each takes the cube; see docs/stages.md.
    Window, Range Padding, Velocity Padding, Range Cells, Remove Ridges, Delay, Threads: as in the \
    Radar Receiver.
    Learning Interval, Load From, Save To: as in the Ghost Canceller. A file turns it on.
    Ranges: (near, far), the only part of the cube to give. The CSI is then by range too.
    Phase Reference: the range of a path at rest, whose phase comes off the cube and the CSI.
    Clutter Memory: the bursts that clutter is averaged over. A number turns its removal on.
    CFAR, Reference Cells: how the noise round a cell is estimated, and from how many cells.
    Refine: fits each detection again with no window, which gives the least error.
    Max Acceleration, Max Misses, Max Tracks: as in the Tracker.
    Max Stop, Object Radius: as in the Object Tracker.

file_format: 1
