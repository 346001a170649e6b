# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_mapper
label: FRIQIR Mapper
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
    dtype: ${ friqir.mapper(wf) and 'raw' }
    hide: all

inputs:
-   label: data
    domain: stream
    dtype: complex

outputs:
-   label: grid
    domain: stream
    dtype: complex
    vlen: ${ wf.subcarriers }

templates:
    imports: from gnuradio import friqir
    make: friqir.mapper(${wf})

documentation: |-
    Builds each burst's grid by the waveform's design rule, adding the preamble, the pilots and \
    the mirror half.

    data: data symbols, friqir.waveform.layout_of(wf).data_per_burst of them for each burst.
    grid: one vector for each OFDM symbol, with the subcarriers in the order of a shifted FFT.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.

file_format: 1
