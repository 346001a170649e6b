# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_lmmse_equalizer
label: FRIQIR LMMSE Equalizer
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
    dtype: ${ friqir.lmmse_equalizer(wf) and 'raw' }
    hide: all

inputs:
-   label: grid
    domain: stream
    dtype: complex
    vlen: ${ wf.subcarriers }

outputs:
-   label: data
    domain: stream
    dtype: complex
-   label: var
    domain: stream
    dtype: float
    optional: true

templates:
    imports: from gnuradio import friqir
    make: friqir.lmmse_equalizer(${wf})

documentation: |-
    Estimates each data symbol from its subcarrier and, under a design rule, from its mirror \
    too.

    grid: the tagged grid from a Channel Estimator or a CPE Sync.
    data: data symbols, in the order in which the Mapper took them.
    var (optional): the error variance of each, for a Burst Decoder.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.

file_format: 1
