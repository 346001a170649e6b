# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_radar_recorder
label: FRIQIR Radar Recorder
category: '[FRIQIR]/Recordings'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   id: name
    label: File
    dtype: file_save
    default: radar
-   id: recording
    label: Recording
    dtype: raw
    default: 'True'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
-   id: sink
    label: Radio Sink
    dtype: name
    hide: ${ 'none' if sink else 'part' }
-   id: source
    label: Radio Source
    dtype: name
    hide: ${ 'none' if source else 'part' }
-   {id: hardware, label: Hardware, dtype: string, hide: part}
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if antennas == 1 else 'none' }
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: ${ friqir.radar_recorder(wf, name, recording, antennas=antennas) and 'raw' }
    hide: all

inputs:
-   {label: rx, domain: stream, dtype: complex}
-   {label: sent, domain: stream, dtype: complex, vlen: '${ wf.subcarriers }'}
-   label: more_rx
    domain: stream
    dtype: complex
    multiplicity: ${ max(antennas - 1, 1) }
    hide: ${ antennas < 2 }

templates:
    imports: from gnuradio import friqir
    make: |-
        friqir.radar_recorder(
            ${wf},
            ${name},
            recording=${recording},
            sink=${f'self.{sink}' if sink else None},
            source=${f'self.{source}' if source else None},
            hardware=${hardware},
            antennas=${antennas})
    callbacks:
    - set_recording(${recording})

documentation: |-
    Records a radar's unspoiled bursts at their times as SigMF, for friqir sense --tx NAME-tx \
    --rx NAME-rx. The files are valid from the first burst on, even if the flowgraph is killed. \
    A full disk keeps what fitted, and the radar goes on.

    rx: received bursts, as from a Burst Cutter.
    sent: the grids from the Transmitter.
    more_rx: the bursts of the second antenna and on.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.
    File: NAME. The latest recording has it, and earlier ones are kept as NAME.1, NAME.2 and so on.
    Recording: may be the variable of a check box or a toggle button. Each switching on starts a \
    new recording.
    Radio Sink, Radio Source: the IDs of the UHD or Soapy blocks, without quotes. The radio's name \
    and gains are read from them. Either may be empty.
    Hardware: more text for core:hw, such as the antennas.
    Antennas: how many receive. Each is a channel of NAME-rx.

file_format: 1
