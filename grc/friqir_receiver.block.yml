# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_receiver
label: FRIQIR Receiver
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
    dtype: ${ friqir.receiver(wf) and 'raw' }
    hide: all

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   id: pdus
    domain: message
    optional: true

templates:
    imports: from gnuradio import friqir
    make: friqir.receiver(${wf})

documentation: |-
    Turns OFDM bursts into packets: every block from OFDM Demodulator to Burst Decoder in one. A \
    burst that fails its CRC gives nothing.

    in: samples. A burst_start tag marks each burst; with no tags, bursts follow each other from \
    the first sample.
    pdus: the packets, with snr_db, evm_db, cfo_hz, sequence and sample_start in their metadata.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.

file_format: 1
