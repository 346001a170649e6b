# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_transmitter
label: FRIQIR Transmitter
category: '[FRIQIR]/Transmit'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   id: continuous
    label: Continuous
    dtype: raw
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: paced_by
    label: Paced By
    dtype: name
    hide: ${ 'none' if paced_by else 'part' }
-   id: lead
    label: Lead (s)
    dtype: raw
    default: None
    hide: ${ 'part' if paced_by else 'all' }
-   id: queue_time
    label: Queue (s)
    dtype: raw
    default: None
    hide: ${ 'part' if queue_time is None else 'none' }
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: ${ friqir.transmitter(wf, continuous, None, lead, queue_time) and 'raw' }
    hide: all

inputs:
-   id: pdus
    domain: message
    optional: ${ bool(continuous) }
-   id: scheme
    domain: message
    optional: true

outputs:
-   label: out
    domain: stream
    dtype: complex
-   label: grid
    domain: stream
    dtype: complex
    vlen: ${ wf.subcarriers }
    optional: true
-   id: waiting
    domain: message
    optional: true

templates:
    imports: from gnuradio import friqir
    make: |-
        friqir.transmitter(
            ${wf},
            continuous=${continuous},
            paced_by=${f'self.{paced_by}' if paced_by else None},
            lead=${lead or None},
            queue_time=${queue_time or None})

documentation: |-
    Turns packets into OFDM bursts: Burst Encoder, Mapper and OFDM Modulator in one, scaled by \
    the waveform's amplitude.

    pdus: PDUs of bytes. Large ones are split, and small ones share a burst. At most 64 MiB or \
    65,536 of them wait; later ones are dropped.
    scheme (optional): a dict of modulation and code_rate, as symbols, for the bursts from then on.
    out: samples, with a burst_start tag on the first of each burst.
    grid (optional): what was sent, one vector of subcarriers for each OFDM symbol, for a Radar \
    Receiver.
    waiting (optional): how many PDUs wait, after each burst, for a Rate Adapter.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.
    Continuous: whether bursts with no payload fill the time when there is nothing to send. A \
    radar needs that; without a radio, follow it with a Throttle.
    Paced By: for a short delay, the ID of the Burst Timer that it feeds, or else of the radio's \
    sink, without quotes. Each burst is then made only when it is needed, and a sink gets silence \
    when there is none.
    Lead: how long before it is needed a burst is made. None is a quarter of a burst, and at least \
    2 ms. Raise it if the radio reports underflows.
    Queue: PDUs that would wait longer are dropped. None sets no time; 0.3 suits TCP.

file_format: 1
