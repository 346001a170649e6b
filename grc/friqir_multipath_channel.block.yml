# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_multipath_channel
label: FRIQIR Multipath Channel
category: '[FRIQIR]/Channel'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   id: taps
    label: Taps
    dtype: complex_vector
    default: '[1]'
-   id: noise_db
    label: Noise (dB)
    dtype: raw
    default: '-30'
    hide: ${ 'part' if noise_db is None else 'none' }
-   id: velocity
    label: Velocity (m/s)
    dtype: real
    default: '0'
    hide: ${ 'part' if velocity == 0 else 'none' }
-   id: seed
    label: Seed
    dtype: real
    default: '0'
    hide: part
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: ${ friqir.multipath_channel(wf, taps, noise_db, velocity, seed) and 'raw' }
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
        friqir.multipath_channel(
            ${wf},
            taps=(${taps}),
            noise_db=${noise_db or None},
            velocity=${velocity},
            seed=${seed})
    callbacks:
    - set_taps((${taps}))
    - set_noise_db(${noise_db or None})
    - set_velocity(${velocity})

documentation: |-
    The one-way channel of a link: an impulse response, a Doppler shift and white noise. With a \
    single tap of 1 it only adds noise. Taps, noise and velocity can change while it runs.

    in, out: samples. Tags pass unchanged.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.
    Taps: the complex impulse response, at the sample rate.
    Noise: its power, where a sample of magnitude 1 has 0 dB. Blank is no noise.
    Velocity: the range rate between the two radios. Positive moves apart.
    Seed: a whole number that chooses the noise.

file_format: 1
