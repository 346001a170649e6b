# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_channel_estimator
label: FRIQIR Channel Estimator
category: '[FRIQIR]/Receive'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: ${ friqir.channel_estimator(wf) and 'raw' }
    hide: all

inputs:
-   label: grid
    domain: stream
    dtype: complex
    vlen: ${ wf.subcarriers }

outputs:
-   label: grid
    domain: stream
    dtype: complex
    vlen: ${ wf.subcarriers }

templates:
    imports: from gnuradio import friqir
    make: friqir.channel_estimator(${wf})

documentation: |-
    Estimates the noise and the channel from each burst's preamble. Under FRIQIR, IQ imbalance \
    gives even and odd symbols different channels, so it estimates both.

    grid (in): a received grid, from an OFDM Demodulator.
    grid (out): the same grid, tagged with channel_even, channel_odd, noise_variance and snr_db.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.

file_format: 1
