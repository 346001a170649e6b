# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_burst_decoder
label: FRIQIR Burst Decoder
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
    dtype: ${ friqir.burst_decoder(wf) and 'raw' }
    hide: all

inputs:
-   label: data
    domain: stream
    dtype: complex
-   label: var
    domain: stream
    dtype: float

outputs:
-   id: pdus
    domain: message
    optional: true
-   id: reports
    domain: message
    optional: true

templates:
    imports: from gnuradio import friqir
    make: friqir.burst_decoder(${wf})

documentation: |-
    Turns data symbols into packets: LLR demapper, deinterleaver, soft Viterbi or LDPC decoder, \
    descrambler and CRC. A damaged burst gives nothing or, with LDPC, the packets that are whole.

    data, var: data symbols and their error variance, from an LMMSE Equalizer.
    pdus: the packets, with evm_db and sequence in their metadata, and snr_db and cfo_hz if the \
    burst had those tags.
    reports: a dict for each burst, as the Receiver gives it.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.

file_format: 1
