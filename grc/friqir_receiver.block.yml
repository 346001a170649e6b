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
-   id: timing
    label: Timing
    dtype: raw
    default: "'auto'"
    options: ["'auto'", "'blind'", "'known'"]
    option_labels: [Automatic, From the Preamble, From Tags]
    hide: ${ 'part' if timing == 'auto' else 'none' }
-   id: receiver
    label: Receiver
    dtype: raw
    default: None
    options: [None, "'joint'", "'paper'"]
    option_labels: [Waveform's, Joint, Paper]
    hide: ${ 'part' if receiver is None else 'none' }
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: ${ friqir.receiver(wf, timing, receiver) and 'raw' }
    hide: all

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   id: pdus
    domain: message
    optional: true
-   id: reports
    domain: message
    optional: true
-   id: constellation
    domain: message
    optional: true

templates:
    imports: from gnuradio import friqir
    make: friqir.receiver(${wf}, timing=${timing}, receiver=${receiver})

documentation: |-
    Finds OFDM bursts in a stream, takes off DC and the carrier and clock offsets of two radios, \
    and turns the bursts into packets.

    in: samples, at any gain.
    pdus: the packets, with what was measured on their last burst as metadata.
    reports: a dict for every burst found, with sample_start, crc_ok and, as far as they could \
    be measured, snr_db, evm_db, cfo_hz, clock_ppm, clipping, modulation, code_rate and sequence. \
    A spoiled burst has a reason. Link Meters shows them.
    constellation: up to 1,024 equalised symbols of a burst, for a QT GUI Constellation Sink of \
    the type Complex Message.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.
    Timing: where bursts start. From the Preamble ignores tags. From Tags takes burst_start tags \
    or, with none, bursts in a row from the first sample. Automatic uses the preamble unless it \
    is too small to be found.
    Receiver: Joint corrects IQ imbalance and follows a changing channel. Paper only tolerates \
    imbalance. The waveform's is Paper under the Paper preset, and Joint under the others.

file_format: 1
