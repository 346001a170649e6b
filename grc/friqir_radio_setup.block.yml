# SPDX-License-Identifier: GPL-3.0-or-later
id: friqir_radio_setup
label: FRIQIR Radio Setup
category: '[FRIQIR]/Radio'
flags: [python]

parameters:
-   id: wf
    label: Waveform
    dtype: raw
    options: ["wf if 'wf' in dir() else friqir_waveform_0", wf]
    option_labels: [Default, wf]
-   id: sink
    label: Sink
    dtype: name
    default: uhd_usrp_sink_0
    hide: ${ 'none' if sink else 'part' }
-   id: source
    label: Source
    dtype: name
    default: uhd_usrp_source_0
    hide: ${ 'none' if source else 'part' }
-   id: timer
    label: Burst Timer
    dtype: name
    hide: ${ 'none' if timer else 'part' }
-   id: cutter
    label: Burst Cutter
    dtype: name
    hide: ${ 'none' if cutter else 'part' }
-   id: tx_gain
    label: Tx Gain (dB)
    dtype: raw
    default: None
    hide: part
-   id: rx_gain
    label: Rx Gain (dB)
    dtype: raw
    default: None
    hide: part
-   id: tx_antenna
    label: Tx Antenna
    dtype: string
    hide: ${ 'none' if tx_antenna else 'part' }
-   id: rx_antenna
    label: Rx Antenna
    dtype: string
    hide: ${ 'none' if rx_antenna else 'part' }
-   id: channel
    label: Channel
    dtype: real
    default: '0'
    hide: ${ 'none' if channel else 'part' }
-   id: subdev
    label: Subdevice
    dtype: string
    hide: ${ 'none' if subdev else 'part' }
-   id: bandwidth
    label: Bandwidth (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if bandwidth else 'part' }
-   id: clock_source
    label: Clock Source
    dtype: string
    hide: ${ 'none' if clock_source else 'part' }
-   id: time_source
    label: Time Source
    dtype: string
    hide: ${ 'none' if time_source else 'part' }
-   id: rx_freq
    label: Rx Frequency (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if rx_freq else 'part' }
# These show the constructor's own message for a wrong value; README.md says how.
-   {id: friqir, default: friqir, hide: all}
-   id: check
    dtype: ${ friqir.radio.RadioOptions(channel=channel, bandwidth=bandwidth, rx_freq=rx_freq) and 'raw' }
    hide: all

asserts:
- ${ bool(sink or source) }

# Companion makes a block after all those whose IDs are in its code.
templates:
    imports: from gnuradio import friqir
    make: |-
        friqir.radio.RadioSetup(
            ${wf},
            sink=${f'self.{sink}' if sink else None},
            source=${f'self.{source}' if source else None},
            options=friqir.radio.RadioOptions(
                tx_antenna=${tx_antenna},
                rx_antenna=${rx_antenna},
                channel=${channel},
                subdev=${subdev},
                bandwidth=${bandwidth},
                clock_source=${clock_source},
                time_source=${time_source},
                rx_freq=${rx_freq}),
            tx_gain=${tx_gain or None},
            rx_gain=${rx_gain or None},
            timed=[${', '.join(f'self.{block}' for block in (timer, cutter) if block)}])
    callbacks:
    - set_tx_gain(${tx_gain or None})
    - set_rx_gain(${rx_gain or None})

documentation: |-
    Sets a radio's UHD or Soapy blocks to the waveform's rate and carrier, with no LO offset, waits \
    for its oscillators to lock, and reads back what it did. The flowgraph does not start if the \
    radio cannot do as asked, and the message names what it offers.

    All channels of a block are set alike, and a USRP's are tuned at one instant. A B210 needs as \
    many channels in its sink as in its source: feed a transmitter that is not used from a Null \
    Source, and it gets the lowest gain.

    Waveform: the ID of a FRIQIR Waveform block. Default is the one named wf or, failing that, \
    the first one placed.
    Sink, Source: the IDs of the radio's blocks, without quotes. Either may be empty.
    Burst Timer, Burst Cutter: their IDs, if there are any. They get the radio's actual rate.
    Tx Gain, Rx Gain: None leaves one as its block set it.
    Rx Frequency: for frequency-division duplex. 0 is the waveform's carrier. Give the Receiver a \
    waveform with this carrier.

    Each of these stays as its block or the driver set it, if it is empty or 0:
    Tx Antenna, Rx Antenna: the ports, such as TX/RX and RX2.
    Channel: of a USRP, from 0, for both directions; of several, the first. Another than 0 resets \
    the stream's arguments.
    Subdevice: such as A:B, or SoapySDR's frontend mapping.
    Bandwidth: of the analogue filters.
    Clock Source, Time Source: such as internal, external or gpsdo.

    For a USRP on USB, give its blocks the address friqir.radio.with_usb_buffers("type=b200").

file_format: 1
