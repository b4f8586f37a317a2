"""Sends a transport stream through GNU Radio's DVB-T transmitter, a noisy channel and its receiver.

    /usr/bin/python3 benchmarks/dvbt_link.py SENT RECEIVED SNR_DB SEED

It runs in Debian's own Python, which has the `gnuradio` package. The mode is 2k, QPSK and rate 1/2.
The channel has white noise, and a carrier with 80 % AM that is 6 dB weaker than that noise.
"""

import sys

import numpy as np
from gnuradio import analog, blocks, digital, dtv, fft, gr

_FFT_SIZE, _GUARD_SAMPLES, _CARRIERS, _DATA_CARRIERS = 2048, 64, 1705, 1512
_RATE_HZ = 64e6 / 7
_REED_SOLOMON = (2, 8, 0x11D, 255, 239, 8, 51, 8)
_MODE = (dtv.MOD_QPSK, dtv.NH, dtv.C1_2, dtv.C1_2, dtv.GI_1_32, dtv.T2k, 1, 0)


def transmitter(path):
    return [
        blocks.file_source(gr.sizeof_char, path, False),
        dtv.dvbt_energy_dispersal(1),
        dtv.dvbt_reed_solomon_enc(*_REED_SOLOMON),
        dtv.dvbt_convolutional_interleaver(136, 12, 17),
        dtv.dvbt_inner_coder(1, _DATA_CARRIERS, dtv.MOD_QPSK, dtv.NH, dtv.C1_2),
        dtv.dvbt_bit_inner_interleaver(_DATA_CARRIERS, dtv.MOD_QPSK, dtv.NH, dtv.T2k),
        dtv.dvbt_symbol_inner_interleaver(_DATA_CARRIERS, dtv.T2k, 1),
        dtv.dvbt_map(_DATA_CARRIERS, dtv.MOD_QPSK, dtv.NH, dtv.T2k, 1),
        dtv.dvbt_reference_signals(gr.sizeof_gr_complex, _DATA_CARRIERS, _FFT_SIZE, *_MODE),
        digital.ofdm_cyclic_prefixer(_FFT_SIZE, _FFT_SIZE + _GUARD_SAMPLES, 0, ""),
    ]


def receiver(path):
    return [
        dtv.dvbt_ofdm_sym_acquisition(1, _FFT_SIZE, _CARRIERS, _GUARD_SAMPLES, 30),
        fft.fft_vcc(_FFT_SIZE, True, fft.window.rectangular(_FFT_SIZE), True, 1),
        dtv.dvbt_demod_reference_signals(gr.sizeof_gr_complex, _FFT_SIZE, _DATA_CARRIERS, *_MODE),
        dtv.dvbt_demap(_DATA_CARRIERS, dtv.MOD_QPSK, dtv.NH, dtv.T2k, 1),
        dtv.dvbt_symbol_inner_interleaver(_DATA_CARRIERS, dtv.T2k, 0),
        dtv.dvbt_bit_inner_deinterleaver(_DATA_CARRIERS, dtv.MOD_QPSK, dtv.NH, dtv.T2k),
        blocks.vector_to_stream(gr.sizeof_char, _DATA_CARRIERS),
        dtv.dvbt_viterbi_decoder(dtv.MOD_QPSK, dtv.NH, dtv.C1_2, 768),
        dtv.dvbt_convolutional_deinterleaver(136, 12, 17),
        dtv.dvbt_reed_solomon_dec(*_REED_SOLOMON),
        dtv.dvbt_energy_descramble(8),
        blocks.file_sink(gr.sizeof_char, path),
    ]


def signal_power(path):
    graph, kept = gr.top_block(), blocks.vector_sink_c()
    graph.connect(*transmitter(path), blocks.head(gr.sizeof_gr_complex, 500_000), kept)
    graph.run()
    return float(np.mean(np.abs(kept.data()[100_000:]) ** 2))


def main(sent, received, snr_db, seed):
    noise = np.sqrt(signal_power(sent) * 10 ** (-float(snr_db) / 10))
    times_s = np.arange(64_000) / _RATE_HZ  # whole cycles of the carrier and of its modulation
    carrier = (1 + 0.8 * np.sin(2e3 * np.pi * times_s)) * np.exp(2j * np.pi * 1.234e6 * times_s)
    graph, channel = gr.top_block(), blocks.add_cc()
    graph.connect(*transmitter(sent), channel, *receiver(received))
    hiss = analog.fastnoise_source_c(analog.GR_GAUSSIAN, noise, int(seed), 2**18)
    graph.connect(hiss, (channel, 1))
    graph.connect(blocks.vector_source_c((noise / 2 * carrier).tolist(), True), (channel, 2))
    graph.run()


if __name__ == "__main__":
    main(*sys.argv[1:])
