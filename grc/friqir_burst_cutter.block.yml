# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_burst_cutter
label: FRIQIR Burst Cutter
category: '[FRIQIR]/Radio'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   id: max_delay
    label: Max Delay (samples)
    dtype: real
    default: '1024'
    hide: ${ 'part' if max_delay == 1024 else 'none' }
-   id: sample_rate
    label: Actual Rate (S/s)
    dtype: raw
    default: None
    hide: part
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if antennas == 1 else 'none' }
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: ${ friqir.burst_cutter(wf, max_delay, sample_rate, antennas) and 'raw' }
    hide: all

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ antennas }
-   id: schedule
    domain: message

outputs:
-   label: out
    domain: stream
    dtype: complex
    multiplicity: ${ antennas }
-   id: rx_time
    domain: message
    optional: true

templates:
    imports: from gnuradio import friqir
    make: |-
        friqir.burst_cutter(
            ${wf},
            max_delay=${max_delay},
            sample_rate=${sample_rate},
            antennas=${antennas})

documentation: |-
    Cuts the bursts that a Burst Timer sent out of the same radio's received stream, by their \
    times. The delay from transmitter to receiver is measured on every run, to a fraction of a \
    sample, and the strongest path, normally the cross-talk, is put at range zero. If samples \
    vanish with no rx_time tag, the bursts are found again.

    in: samples with rx_time tags, from a UHD: USRP Source.
    schedule: from the Burst Timer.
    out: one burst for each that was sent, for a Radar Receiver. One that was late, or that an \
    overflow or such a slip touched, is all zeros and tagged spoiled.
    rx_time (optional): the receiver's time stamps, for the Burst Timer.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.
    Max Delay: the longest delay from transmitter to receiver to look for.
    Actual Rate: the radio's, if it is up to 1 ppm off the waveform's. None is the waveform's.
    Antennas: the source's channels. All are cut alike, by the first one's cross-talk.

file_format: 1
