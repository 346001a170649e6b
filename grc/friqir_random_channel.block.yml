# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_random_channel
label: FRIQIR Random Channel
category: '[FRIQIR]/Channel'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   id: channel
    label: Channel
    dtype: raw
    default: "'mixed'"
    options: ["'mixed'", "'los'", "'nlos'", "'awgn'"]
    option_labels: [Mixed, Line of Sight, No Line of Sight, Flat]
-   id: max_velocity
    label: Max Velocity (m/s)
    dtype: raw
    default: None
    options: [None, '0']
    option_labels: [The Paper's, At Rest]
-   id: seed
    label: Seed
    dtype: raw
    default: '0'
    hide: part
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: ${ friqir.random_channel(wf, channel, max_velocity, seed) and 'raw' }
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
        friqir.random_channel(
            ${wf},
            channel=(${channel}),
            max_velocity=${max_velocity or None},
            seed=${seed})

documentation: |-
    Sends each burst through a new multipath channel of unit energy, at a new relative velocity, \
    as the paper's BER study does. A Multipath Channel after it can add noise.

    in: samples. A burst_start tag marks each burst; with no tags, bursts follow each other from \
    the first sample.
    out: as many samples, with the same tags.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.
    Channel: the time-cluster model with or without a line of sight, or both by turns. The name \
    of a .npy or .mat file of impulse responses can be typed in, in quotes.
    Max Velocity: velocities are uniform up to this, either way. The paper's is 60 m/s; a flat \
    channel is at rest unless a number is given.
    Seed: burst n meets the channel that friqir ber numbers n under the same seed.

file_format: 1
