# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_recording_sink
label: FRIQIR Recording Sink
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
    default: recording.sigmf-data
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
    dtype: ${ friqir.recording_sink(wf, name, antennas=antennas) and 'raw' }
    hide: all

inputs:
-   label: in
    domain: stream
    dtype: complex
    multiplicity: ${ antennas }

templates:
    imports: from gnuradio import friqir
    make: |-
        friqir.recording_sink(
            ${wf},
            ${name},
            sink=${f'self.{sink}' if sink else None},
            source=${f'self.{source}' if source else None},
            hardware=${hardware},
            antennas=${antennas})

documentation: |-
    Records samples as SigMF, together with the waveform. The files are valid from the first \
    samples on, even if the flowgraph is killed. An earlier recording of the same name is kept as \
    NAME.1, or under the next free number.

    in: samples. Each whole burst that has a burst_start tag gets an annotation. Samples that \
    a radio lost and its retunes, as its tags show them, are marked. A full disk keeps what fitted.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed. It gives the recording's sample rate and frequency.
    File: NAME, for NAME.sigmf-data and NAME.sigmf-meta, or the name of either.
    Radio Sink, Radio Source: the IDs of the UHD or Soapy blocks, without quotes. The radio's name \
    and gains are read from them. Either may be empty.
    Hardware: more text for core:hw, such as the antennas.
    Antennas: the source's channels, which become those of the recording.

file_format: 1
