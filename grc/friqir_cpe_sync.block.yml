# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_cpe_sync
label: FRIQIR CPE Sync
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
    dtype: ${ friqir.cpe_sync(wf) and 'raw' }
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
    make: friqir.cpe_sync(${wf})

documentation: |-
    Measures each OFDM symbol's common phase error on its pilots, and undoes it.

    grid (in): the tagged grid from a Channel Estimator.
    grid (out): that grid derotated, and tagged with the frequency offset, cfo_hz.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.

file_format: 1
