# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_point_targets
label: FRIQIR Point Targets
category: '[FRIQIR]/Channel'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   id: targets
    label: Targets
    dtype: raw
    default: friqir.channel.PAPER_SCENE
    options: [friqir.channel.PAPER_SCENE]
    option_labels: [Paper's Scene]
-   id: ici
    label: Doppler ICI
    dtype: raw
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: period
    label: Period (s)
    dtype: raw
    hide: ${ 'part' if period is None else 'none' }
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: ${ friqir.point_targets(wf, targets, ici, period) and 'raw' }
    hide: all

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex

templates:
    imports: from gnuradio import friqir
    make: |-
        friqir.point_targets(
            ${wf},
            targets=(${targets}),
            ici=${ici},
            period=${period or None})
    callbacks:
    - set_targets((${targets}))

documentation: |-
    The echoes of moving point targets, with fractional delay and Doppler shift. It adds no \
    noise; a Multipath Channel after it can.

    in: sent samples. A burst_start tag marks each burst; with no tags, bursts follow each other \
    from the first sample.
    out: as many received samples, with the same tags.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.
    Targets: a list of (range in m, velocity in m/s, power in dB), such as [(10, 50, -30), (20, \
    -20, -35)]. A positive velocity moves away. Paper's Scene is those two and 0 dB of \
    cross-talk at 0.1 m. Targets keep moving; setting them while it runs puts them at the given \
    ranges.
    Doppler ICI: whether Doppler also makes subcarriers interfere. The paper's maps leave that \
    out.
    Period: seconds that the targets move from one burst to the next, to simulate pauses without \
    computing their samples; at least wf.burst_time. Blank takes the time from the stream.

file_format: 1
