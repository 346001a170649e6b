# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_ofdm_demodulator
label: FRIQIR OFDM Demodulator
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
    dtype: ${ friqir.ofdm_demodulator(wf) and 'raw' }
    hide: all

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: grid
    domain: stream
    dtype: complex
    vlen: ${ wf.subcarriers }

templates:
    imports: from gnuradio import friqir
    make: friqir.ofdm_demodulator(${wf})

documentation: |-
    Removes the cyclic prefix and takes the FFT.

    in: samples. A burst_start tag marks each burst; with no tags, bursts follow each other from \
    the first sample.
    grid: one vector for each OFDM symbol, with the subcarriers in the order of a shifted FFT.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.

file_format: 1
