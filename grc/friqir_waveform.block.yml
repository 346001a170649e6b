# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_waveform
label: FRIQIR Waveform
category: '[FRIQIR]'
flags: [python, show_id, not_dsp, disable_bypass]

parameters:
-   id: preset
    label: Preset
    dtype: raw
    default: "'paper'"
    options: ["'paper'", "'usrp'", "'modem'"]
    option_labels: [Paper, USRP, Modem]
-   id: rule
    label: Design Rule
    dtype: raw
    options: ['', "'standard'", "'iqir'", "'friqir'"]
    option_labels: [Preset, Standard, IQIR, FRIQIR]
    hide: ${ 'part' if rule is None else 'none' }
-   id: sample_rate
    label: Sample Rate (Hz)
    dtype: raw
    hide: ${ 'part' if sample_rate is None else 'none' }
-   id: carrier_freq
    label: Carrier (Hz)
    dtype: raw
    hide: ${ 'part' if carrier_freq is None else 'none' }
-   id: amplitude
    label: Amplitude
    dtype: raw
    hide: ${ 'part' if amplitude is None else 'none' }
-   id: radar_id
    label: Radar ID
    dtype: raw
    hide: ${ 'part' if radar_id is None else 'none' }
-   id: tx_antennas
    label: Tx Antennas
    dtype: raw
    hide: ${ 'part' if tx_antennas is None else 'none' }
-   id: subcarriers
    label: Subcarriers
    category: Burst
    dtype: raw
    hide: ${ 'part' if subcarriers is None else 'none' }
-   id: cp_len
    label: Cyclic Prefix
    category: Burst
    dtype: raw
    hide: ${ 'part' if cp_len is None else 'none' }
-   id: symbols
    label: Symbols
    category: Burst
    dtype: raw
    hide: ${ 'part' if symbols is None else 'none' }
-   id: preamble_symbols
    label: Preamble Symbols
    category: Burst
    dtype: raw
    hide: ${ 'part' if preamble_symbols is None else 'none' }
-   id: pilots
    label: Pilots
    category: Burst
    dtype: raw
    hide: ${ 'part' if pilots is None else 'none' }
-   id: guard
    label: Guard Subcarriers
    category: Burst
    dtype: raw
    hide: ${ 'part' if guard is None else 'none' }
-   id: null_dc
    label: Empty DC
    category: Burst
    dtype: raw
    options: ['', 'False', 'True']
    option_labels: [Preset, 'No', 'Yes']
    hide: ${ 'part' if null_dc is None else 'none' }
-   id: edge_carriers
    label: Edge Carriers
    category: Burst
    dtype: raw
    options: ['', "'real'", "'rotating'"]
    option_labels: [Preset, Real, Rotating]
    hide: ${ 'part' if edge_carriers is None else 'none' }
-   id: modulation
    label: Modulation
    category: Link
    dtype: raw
    options: ['', "'bpsk'", "'qpsk'", "'16qam'", "'64qam'", "'256qam'"]
    option_labels: [Preset, BPSK, QPSK, 16-QAM, 64-QAM, 256-QAM]
    hide: ${ 'part' if modulation is None else 'none' }
-   id: code
    label: Code
    category: Link
    dtype: raw
    options: ['', "'convolutional'", "'ldpc'"]
    option_labels: [Preset, Convolutional, LDPC]
    hide: ${ 'part' if code is None else 'none' }
-   id: code_rate
    label: Code Rate
    category: Link
    dtype: raw
    options: ['', "'1/2'", "'2/3'", "'3/4'", "'5/6'"]
    option_labels: [Preset, 1/2, 2/3, 3/4, 5/6 (LDPC)]
    hide: ${ 'part' if code_rate is None else 'none' }
-   id: interleave_symbols
    label: Interleaved Symbols
    category: Link
    dtype: raw
    hide: ${ 'part' if interleave_symbols is None else 'none' }
-   id: papr_candidates
    label: PAPR Candidates
    category: Link
    dtype: raw
    hide: ${ 'part' if papr_candidates is None else 'none' }
-   id: receiver
    label: Receiver
    category: Link
    dtype: raw
    options: ['', "'joint'", "'paper'"]
    option_labels: [Preset, Joint, Paper]
    hide: ${ 'part' if receiver is None else 'none' }
-   id: channel_taps
    label: Channel Taps
    category: Link
    dtype: raw
    hide: ${ 'part' if channel_taps is None else 'none' }
-   id: precursor_taps
    label: Precursor Taps
    category: Link
    dtype: raw
    hide: ${ 'part' if precursor_taps is None else 'none' }

# Each parameter has the name of its field, so locals() holds them all.
value: >-
    ${ friqir.Waveform.preset(preset, **{k: v for k, v in locals().items()
    if k in friqir.Waveform().as_dict() and v is not None}) }

templates:
    imports: from gnuradio import friqir
    var_make: |-
        <%
            # The names are quoted, or Companion would take them for variables of the same name.
            fields = (
                'rule sample_rate carrier_freq amplitude subcarriers cp_len symbols '
                'preamble_symbols pilots guard null_dc edge_carriers modulation code code_rate '
                'interleave_symbols papr_candidates channel_taps precursor_taps receiver '
                'radar_id tx_antennas'
            ).split()
            given = [name for name in fields if str(context[name]) not in ('', 'None')]
        %>\
        % if given:
        self.${id} = ${id} = friqir.Waveform.preset(${preset}, **{
        % for name in given:
            '${name}': ${context[name]},
        % endfor
        })
        % else:
        self.${id} = ${id} = friqir.Waveform.preset(${preset})
        % endif

documentation: |-
    The parameters that a transmitter and its receivers must agree on, as one variable that \
    feeds the other FRIQIR blocks. They find it by themselves if its ID is wf, or is left as \
    Companion gave it. It cannot change while the flowgraph runs.

    Other blocks can use its fields and what follows from them, such as wf.sample_rate, \
    wf.burst_len (samples), wf.max_range (m) and wf.max_velocity (m/s).

    A field that is blank, or says Preset, has the preset's value. Any of them can be a \
    variable.

    Preset: Paper is Table I of the paper, with 512 subcarriers at 1 GS/s and 77 GHz. USRP has \
    1024 subcarriers at 20 MS/s and 5.8 GHz, with guard bands and an empty DC. Modem has \
    LDPC bursts of 9 ms at 2.5 MS/s and 2.45 GHz, which any SDR can carry.
    Design Rule: how a subcarrier is tied to its mirror. Standard is plain OFDM, where IQ \
    imbalance raises the floor of a radar map. IQIR and FRIQIR carry half the data and turn that \
    floor into a few ghosts. Under FRIQIR they stay at their object's range.
    Sample Rate: samples per second, which is also the bandwidth.
    Carrier: the radio frequency, which turns Doppler shift into velocity.
    Amplitude: the magnitude at which the Transmitter sends a pilot.
    Radar ID: 0 to 65535. Radars with different IDs hear each other as noise, not as echoes. A \
    link's two ends need the same.
    Tx Antennas: for MIMO. An Antenna Splitter makes their signals, and they share the ranges \
    within the cyclic prefix.

    Subcarriers: the FFT size; even, from 4 to 65536.
    Cyclic Prefix: its length in samples. It should outlast the latest echo.
    Symbols: OFDM symbols in a burst, preamble included.
    Preamble Symbols: known symbols that start a burst; even.
    Pilots: known subcarriers in each later symbol; even.
    Guard Subcarriers: empty subcarriers at each edge of the band.
    Empty DC: whether subcarrier 0 is left empty.
    Edge Carriers: subcarrier 0 and the one at half the sample rate are their own mirrors. Real \
    is the paper's choice, and leaves ridges in a FRIQIR map; Rotating obeys the rule there too.

    Modulation: the constellation of the payload.
    Code: Convolutional is the paper's, and one fault costs the whole burst. LDPC is that of \
    IEEE 802.11n, needs less SNR, and has a check for each packet.
    Code Rate: the share of the coded bits that is payload.
    Interleaved Symbols: OFDM symbols in an interleaver block.
    PAPR Candidates: scramblings of a symbol, of which the lowest peak is sent; 1 to 64.
    Receiver: Joint corrects IQ imbalance and follows a changing channel; Paper does neither.
    Channel Taps, Precursor Taps: how many first and last taps of the impulse response the \
    paper's estimator keeps. Blank scales the paper's 256 and 100 with the subcarriers.

file_format: 1
