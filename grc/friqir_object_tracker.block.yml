# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_object_tracker
label: FRIQIR Object Tracker
category: '[FRIQIR]/Radar'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   id: object_radius
    label: Object Radius (m)
    dtype: real
    default: '0.7'
-   id: max_stop
    label: Max Stop (s)
    dtype: real
    default: '4'
-   id: max_misses
    label: Max Misses
    dtype: real
    default: '8'
    hide: part
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: >-
        ${ friqir.object_tracker(wf, object_radius, max_stop, max_misses) and 'raw' }
    hide: all

inputs:
-   id: tracks
    domain: message

outputs:
-   id: objects
    domain: message

templates:
    imports: from gnuradio import friqir
    make: |-
        friqir.object_tracker(
            ${wf},
            object_radius=${object_radius},
            max_stop=${max_stop},
            max_misses=${max_misses})

documentation: |-
    Groups tracks into objects, one for each physical thing. A walker with all limbs is one, and \
    ghosts and the cross-talk are none.

    tracks: from a Tracker.
    objects: a dict for each burst, with burst, time_s and objects. Each object is a dict with \
    id, range_m, velocity_mps, power_db and misses. Tracks with angles add angle_deg, x_m and y_m.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.
    Object Radius: peaks of one velocity that are this near to a stronger one are parts of it. \
    Cars need about 5.
    Max Stop: how long a person who has vanished is taken to stand still.
    Max Misses: how many maps in a row may lack anything else.

file_format: 1
