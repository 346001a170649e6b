# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_iq_imbalance
label: FRIQIR IQ Imbalance
category: '[FRIQIR]/Channel'
flags: [python]

parameters:
-   id: mode
    label: Given As
    dtype: enum
    default: paper_transmitter
    options: [paper_transmitter, paper_receiver, alpha_beta, mismatch, object]
    option_labels: [Paper's Transmitter, Paper's Receiver, Alpha and Beta, Amplitude and Phase,
        Python Object]
-   id: alpha
    label: Alpha
    dtype: complex
    default: '1'
    hide: ${ 'none' if mode == 'alpha_beta' else 'all' }
-   id: beta
    label: Beta
    dtype: complex
    default: '0'
    hide: ${ 'none' if mode == 'alpha_beta' else 'all' }
-   id: amplitude
    label: Amplitude
    dtype: real
    default: '0'
    hide: ${ 'none' if mode == 'mismatch' else 'all' }
-   id: phase_deg
    label: Phase (deg)
    dtype: real
    default: '0'
    hide: ${ 'none' if mode == 'mismatch' else 'all' }
-   id: i_taps
    label: I Taps
    dtype: real_vector
    hide: ${ 'all' if mode not in ('alpha_beta', 'mismatch') else 'none' if i_taps is None or
        len(i_taps) else 'part' }
-   id: q_taps
    label: Q Taps
    dtype: real_vector
    hide: ${ 'all' if mode not in ('alpha_beta', 'mismatch') else 'none' if q_taps is None or
        len(q_taps) else 'part' }
-   id: imbalance
    label: Imbalance
    dtype: raw
    default: friqir.Imbalance()
    hide: ${ 'none' if mode == 'object' else 'all' }
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check_alpha_beta
    dtype: ${ (mode != 'alpha_beta' or friqir.Imbalance(alpha, beta, i_taps, q_taps)) and 'raw' }
    hide: all
-   id: check_mismatch
    dtype: >-
        ${ (mode != 'mismatch' or friqir.Imbalance.from_mismatch(amplitude, phase_deg, i_taps,
        q_taps)) and 'raw' }
    hide: all
-   id: check_object
    dtype: ${ (mode != 'object' or friqir.iq_imbalance.of(imbalance)) and 'raw' }
    hide: all

inputs:
-   label: in
    domain: stream
    dtype: complex

outputs:
-   label: out
    domain: stream
    dtype: complex

templates:
    imports: from gnuradio import friqir
    make: |-
        % if mode == 'alpha_beta':
        friqir.iq_imbalance.of(friqir.Imbalance(${alpha}, ${beta}, (${i_taps}), (${q_taps})))
        % elif mode == 'mismatch':
        friqir.iq_imbalance.of(friqir.Imbalance.from_mismatch(
            ${amplitude}, ${phase_deg}, (${i_taps}), (${q_taps})))
        % elif mode == 'object':
        friqir.iq_imbalance.of(${imbalance})
        % else:
        friqir.iq_imbalance.of(friqir.Imbalance.${mode}())
        % endif
    callbacks:
    - |-
        % if mode == 'alpha_beta':
        set_imbalance(friqir.Imbalance(${alpha}, ${beta}, (${i_taps}), (${q_taps})))
        % elif mode == 'mismatch':
        set_imbalance(friqir.Imbalance.from_mismatch(
            ${amplitude}, ${phase_deg}, (${i_taps}), (${q_taps})))
        % elif mode == 'object':
        set_imbalance(${imbalance})
        % else:
        set_imbalance(friqir.Imbalance.${mode}())
        % endif

documentation: |-
    The IQ imbalance of a transmitter or a receiver: alpha x + beta conj(x), then a real FIR \
    filter on I and another on Q. Every value can change while it runs.

    in, out: samples. Tags pass unchanged.

    Given As: Paper's Transmitter is flat, with an image 13 dB down. Paper's Receiver also has \
    unequal low-pass filters, which lag by friqir.Imbalance.paper_receiver().delay samples; give \
    a radar block that as its Delay.
    Alpha, Beta: the complex gains of the signal and of its image. 1 and 0 are a perfect radio.
    Amplitude: I has a gain of 1 + amplitude, and Q of 1 - amplitude; from -1 to 1.
    Phase: I turns by -phase, and Q by +phase; from -90 to 90 degrees.
    I Taps, Q Taps: each branch's filter, at the sample rate. Blank is no filter.
    Imbalance: any friqir.Imbalance. To switch between radios while running, index a list of \
    them with a QT GUI Chooser.

file_format: 1
