# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_antenna_splitter
label: FRIQIR Antenna Splitter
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
    dtype: ${ friqir.antenna_splitter(wf) and 'raw' }
    hide: all

inputs:
-   {label: in, domain: stream, dtype: complex}

outputs:
-   {label: tx, domain: stream, dtype: complex, multiplicity: '${ wf.tx_antennas }'}

templates:
    imports: from gnuradio import friqir
    make: friqir.antenna_splitter(${wf})

documentation: |-
    Makes the signal of each transmit antenna of a MIMO radar. Each sends the same bursts with a \
    delay of its own, so that the radar tells their echoes apart by range.

    in: samples from a Transmitter.
    tx: one output for each of the waveform's Tx Antennas, with the input's tags.

    Waveform: the ID of a FRIQIR Waveform block. Default is wf or else the first one placed.

file_format: 1
