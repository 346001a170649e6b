title: gr-friqir
version: 0.1.0
brief: OFDM joint radar and communication, robust to IQ imbalance
tags:
  - sdr
  - ofdm
  - radar
  - isac
  - iq imbalance
author:
  - The gr-friqir developers
copyright_owner:
  - The gr-friqir developers
license: GPL-3.0-or-later
gr_supported_version:
  - "3.10"
dependencies:
  - gnuradio (>= 3.10.5)
  - pybind11
  - fftw3
  - numpy
  - scipy
  - matplotlib
  - pyqtgraph
  - tqdm
repo: ""
website: ""
description: |-
  Radar and a data link from the same OFDM bursts, on radios with IQ imbalance. The FRIQIR waveform
  of Lang et al. keeps the range-Doppler map clean, and moves every ghost to a velocity that gives
  it away. IQIR and standard OFDM are included for comparison.

  There are blocks for the transmitter, the receiver, maps, detection and tracking, SigMF recordings
  and channel models; examples for USRPs and SoapySDR, with a virtual radio; and a `friqir` command.
file_format: 1
