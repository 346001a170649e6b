# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_tracker
label: FRIQIR Tracker
category: '[FRIQIR]/Radar'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   id: max_acceleration
    label: Max Acceleration (m/s²)
    dtype: real
    default: '20'
-   id: max_misses
    label: Max Misses
    dtype: real
    default: '8'
    hide: part
-   id: max_tracks
    label: Max Tracks
    dtype: real
    default: '256'
    hide: part
-   id: max_stop
    label: Max Stop (s)
    dtype: real
    default: '4'
    hide: part
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: >-
        ${ friqir.tracker(wf, max_acceleration, max_misses, max_tracks, max_stop) and 'raw' }
    hide: all

inputs:
-   id: detections
    domain: message

outputs:
-   id: tracks
    domain: message

templates:
    imports: from gnuradio import friqir
    make: |-
        friqir.tracker(
            ${wf},
            max_acceleration=${max_acceleration},
            max_misses=${max_misses},
            max_tracks=${max_tracks},
            max_stop=${max_stop})

documentation: |-
    Follows detections from burst to burst. A track is confirmed when its range changes as its \
    velocity says, a ghost when it does not, and tentative until that can be told.

    detections: from a CFAR Detector.
    tracks: a dict for each burst, with burst, time_s and tracks. Each track is a dict with id, \
    range_m, velocity_mps, status, power_db, range_rate_mps, hits and misses. Detections with \
    angles add angle_deg, x_m, y_m and angle_error_deg.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.
    Max Acceleration: an object that changes its velocity faster gets a new track.
    Max Misses: how many maps in a row may lack a track's detection.
    Max Tracks: with this many tracks, no new one starts, and a warning says so.
    Max Stop: how long a track at walking speed outlasts Max Misses, as in a turn or a stop.

file_format: 1
