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
-   id: scene_file
    label: Scene File
    dtype: file_open
    hide: ${ 'none' if scene_file else 'part' }
-   id: targets
    label: Targets
    dtype: raw
    default: friqir.channel.PAPER_SCENE
    options: [friqir.channel.PAPER_SCENE]
    option_labels: [Paper's Scene]
    hide: ${ 'part' if scene_file else 'none' }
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
-   id: carrier_phase
    label: Carrier Phase
    dtype: raw
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: ${ 'none' if carrier_phase else 'part' }
-   id: antennas
    label: Antennas
    category: Arrays
    dtype: int
    default: '1'
    hide: part
-   id: spacing
    label: Spacing (m)
    category: Arrays
    dtype: raw
    hide: ${ 'part' if spacing is None else 'none' }
-   id: transmitter
    label: Transmitter (m)
    category: Arrays
    dtype: raw
    default: (0, 0)
    hide: ${ 'part' if transmitter == (0, 0) else 'none' }
-   id: separate_inputs
    label: Separate Inputs
    category: Arrays
    dtype: raw
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: >-
        ${ friqir.point_targets(wf, scene_file or targets, ici, period, carrier_phase, antennas,
        spacing, transmitter, separate_inputs) and 'raw' }
    hide: all

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ wf.tx_antennas if separate_inputs else 1 }

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ antennas }

templates:
    imports: from gnuradio import friqir
    make: |-
        friqir.point_targets(
            ${wf},
            targets=${scene_file} or (${targets}),
            ici=${ici},
            period=${period or None},
            carrier_phase=${carrier_phase},
            antennas=${antennas},
            spacing=${spacing or None},
            transmitter=(${transmitter}),
            separate_inputs=${separate_inputs})
    callbacks:
    - set_targets(${scene_file} or (${targets}))

documentation: |-
    The echoes of point targets, walkers and breathing chests, with fractional delay and Doppler \
    shift. It adds no noise; a Front End or a Multipath Channel after it can.

    in: sent samples. A burst_start tag marks each burst; with no tags, bursts follow each other \
    from the first sample.
    out: as many received samples for each antenna, with the same tags.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.
    Scene File: takes the place of Targets. Scripts and the virtual radio read the same files.
    Targets: a list of (range in m, velocity in m/s, power in dB), such as [(10, 50, -30), (20, \
    -20, -35)]. A positive velocity moves away. Paper's Scene is those two and 0 dB of \
    cross-talk at 0.1 m. Targets keep moving; setting them while it runs puts them at the given \
    ranges. The list may also hold friqir.Target(30, 1.5, -40, angle_deg=20), \
    friqir.channel.Walker(...) and friqir.channel.Chest(...).
    Doppler ICI: whether Doppler also makes subcarriers interfere. The paper's maps leave that \
    out.
    Period: seconds that the targets move from one burst to the next, to simulate pauses without \
    computing their samples; at least wf.burst_time. Blank takes the time from the stream.
    Carrier Phase: whether an echo has the carrier's phase over its whole path.
    Antennas: receivers in a line, each with an output.
    Spacing: from one to the next. Blank is half a wavelength.
    Transmitter: its (x, y) in a bistatic scene, where the receivers are at (0, 0) and look along y.
    Separate Inputs: one for each of the waveform's Tx Antennas, as from an Antenna Splitter. \
    Pauses are then left out of the output. Otherwise all send the one input, each with its delay.

file_format: 1
