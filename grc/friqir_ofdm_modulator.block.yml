# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_ofdm_modulator
label: FRIQIR OFDM Modulator
category: '[FRIQIR]/Transmit'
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
    dtype: ${ friqir.ofdm_modulator(wf) and 'raw' }
    hide: all

inputs:
-   label: grid
    domain: stream
    dtype: complex
    vlen: ${ wf.subcarriers }

outputs:
-   label: out
    domain: stream
    dtype: complex

templates:
    imports: from gnuradio import friqir
    make: friqir.ofdm_modulator(${wf})

documentation: |-
    Inverse FFT and cyclic prefix. It equals a stock reverse FFT, shifted and with a window of \
    1/sqrt(subcarriers), and an OFDM Cyclic Prefixer.

    grid: one vector of subcarriers for each OFDM symbol.
    out: samples, wf.burst_len of them for each burst.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.

file_format: 1
