# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_link_meters
label: FRIQIR Link Meters
category: '[FRIQIR]/Receive'
flags: [python, need_qt_gui]

parameters:
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   id: reports
    domain: message

templates:
    imports: from gnuradio import friqir
    make: |-
        friqir.link_meters()
        ${gui_hint() % f'self.{id}.widget()'}

documentation: |-
    Shows a link's SNR, packet loss and throughput over the last 30 seconds. Each point is the \
    mean of two seconds. Only LDPC bursts count their packets, so for others the loss is the share \
    of the bursts found that were spoiled.

    reports: from a Receiver or a Burst Decoder.

    GUI Hint: its place in the window, as row, column, rows spanned, columns spanned.

file_format: 1
