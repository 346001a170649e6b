# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_rdm_builder
label: FRIQIR RDM Builder
category: '[FRIQIR]/Radar'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   id: window
    label: Window
    dtype: raw
    default: "'chebyshev'"
    options: ["'chebyshev'", "'blackman-harris'", "'hann'", "'hamming'", "'rectangular'"]
    option_labels: [Chebyshev, Blackman-Harris, Hann, Hamming, Rectangular]
-   id: range_padding
    label: Range Padding
    dtype: real
    default: '1'
    hide: ${ 'part' if range_padding == 1 else 'none' }
-   id: velocity_padding
    label: Velocity Padding
    dtype: real
    default: '1'
    hide: ${ 'part' if velocity_padding == 1 else 'none' }
-   id: range_cells
    label: Range Cells
    dtype: raw
    default: None
    hide: ${ 'part' if range_cells is None else 'none' }
-   id: remove_ridges
    label: Remove Ridges
    dtype: raw
    default: None
    options: [None, 'False', 'True']
    option_labels: [If DC Is Empty, 'No', 'Yes']
    hide: ${ 'part' if remove_ridges is None else 'none' }
-   id: delay
    label: Delay (samples)
    dtype: real
    default: '0'
    hide: ${ 'part' if delay == 0 else 'none' }
-   id: threads
    label: Threads
    dtype: real
    default: '1'
    hide: ${ 'part' if threads == 1 else 'none' }
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: >-
        ${ friqir.rdm_builder(wf, window, range_padding, velocity_padding, remove_ridges, delay,
        threads, range_cells) and 'raw' }
    hide: all

inputs:
-   label: rx
    domain: stream
    dtype: complex
    vlen: ${ wf.subcarriers }
-   label: sent
    domain: stream
    dtype: complex
    vlen: ${ wf.subcarriers }

outputs:
-   label: map
    domain: stream
    dtype: float
    vlen: ${ int((range_cells or wf.range_cells) * range_padding) }

templates:
    imports: from gnuradio import friqir
    make: |-
        friqir.rdm_builder(
            ${wf},
            window=(${window}),
            range_padding=${range_padding},
            velocity_padding=${velocity_padding},
            range_cells=${range_cells or None},
            remove_ridges=${remove_ridges or None},
            delay=${delay},
            threads=${threads})

documentation: |-
    Builds a range-Doppler map from each burst's received and sent grids.

    rx: the received grid, from an OFDM Demodulator.
    sent: the grid that was sent, from a Transmitter or a Mapper.
    map: one vector of range cells for each velocity, from the most negative up, in linear \
    power. An echo as strong as the sent signal peaks at 1.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.
    Window: the taper along both axes. Chebyshev has sidelobes 120 dB down. A SciPy window can \
    be typed in, such as ('chebwin', 80).
    Range Padding, Velocity Padding: zero padding, as whole factors from 1 to 64 on the number \
    of cells.
    Range Cells: how many of the nearest to keep, before padding, such as wf.cp_len. None is \
    all. Fewer make the map, and all that reads it, faster.
    Remove Ridges: subtracts each velocity's complex median. That removes the ridges along range \
    that subcarrier 0 causes when it is empty or, under FRIQIR, real.
    Delay: the lag of cables and filters, which is taken off every range. The paper's receiver \
    has friqir.Imbalance.paper_receiver().delay.
    Threads: how many share the work. A map is the same for any number.

file_format: 1
