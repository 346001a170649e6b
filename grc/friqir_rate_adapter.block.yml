# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_rate_adapter
label: FRIQIR Rate Adapter
category: '[FRIQIR]/Link Layer'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   id: timeout
    label: Timeout (s)
    dtype: raw
    default: None
    hide: ${ 'part' if timeout is None else 'none' }
-   id: queue_time
    label: Queue (s)
    dtype: raw
    default: None
    hide: ${ 'part' if queue_time is None else 'none' }
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: ${ friqir.rate_adapter(wf, timeout, queue_time) and 'raw' }
    hide: all

inputs:
-   id: app_in
    domain: message
    optional: true
-   id: link_in
    domain: message
-   id: reports
    domain: message
-   id: waiting
    domain: message

outputs:
-   id: app_out
    domain: message
    optional: true
-   id: link_out
    domain: message
-   id: scheme
    domain: message

templates:
    imports: from gnuradio import friqir
    make: friqir.rate_adapter(${wf}, timeout=${timeout}, queue_time=${queue_time})

documentation: |-
    Chooses the modulation and code rate that the other radio should send with, from the SNR and \
    the failures that the Receiver reports, and follows the other radio's choice in turn. Both \
    radios need one, and each must hear the other.

    app_in: PDUs to send, from the application or from an ARQ block's link_out.
    link_in: the Receiver's pdus.
    reports: the Receiver's reports.
    waiting: the Transmitter's waiting. PDUs are held here until it is about to need them.
    app_out: the other radio's PDUs, for the application or for an ARQ block's link_in.
    link_out: for the Transmitter's pdus.
    scheme: for the Transmitter's scheme.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed. Its own modulation and code rate are not used.
    Timeout: when packets go unanswered for this long, the most robust scheme is used. None is 24 \
    bursts, and at least 0.6 s.
    Queue: PDUs that would wait longer are dropped. None sets no time, and suits an ARQ block; \
    0.3 suits TCP. Leave the Transmitter's Queue at None.

file_format: 1
