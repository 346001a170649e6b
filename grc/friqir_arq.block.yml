# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_arq
label: FRIQIR ARQ
category: '[FRIQIR]/Link Layer'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   id: window
    label: Window (bursts)
    dtype: raw
    default: None
    hide: ${ 'part' if window is None else 'none' }
-   id: retries
    label: Retries
    dtype: real
    default: '100'
-   id: max_waiting
    label: Max Waiting
    dtype: real
    default: '65536'
    hide: part
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: ${ friqir.arq(wf, window, retries, max_waiting) and 'raw' }
    hide: all

inputs:
-   id: app_in
    domain: message
    optional: true
-   id: link_in
    domain: message

outputs:
-   id: app_out
    domain: message
    optional: true
-   id: link_out
    domain: message

templates:
    imports: from gnuradio import friqir
    make: friqir.arq(${wf}, window=${window}, retries=${retries}, max_waiting=${max_waiting})

documentation: |-
    Selective-repeat ARQ. Sends lost packets again, so that they reach the other radio's ARQ \
    block in order and once each. Both radios need one, and each must hear the other.

    app_in: PDUs to send.
    link_in: PDUs from the Receiver, or from a Rate Adapter's app_out.
    app_out: the other radio's PDUs.
    link_out: PDUs for the Transmitter, or for a Rate Adapter's app_in.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.
    Window: how many bursts' worth of packets may be unacknowledged. It should last for two round \
    trips. None is 0.2 s, and at least 16 bursts.
    Retries: how often a packet is sent again before it is given up.
    Max Waiting: with this many packets queued or in flight, or 32 MiB, further ones are dropped. \
    Under TCP, about 100 keep the delay short.

file_format: 1
