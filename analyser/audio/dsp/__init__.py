"""Signal processing that knows nothing of an EUT: filters, the mixer, spectra and the tone fit.

The whole of `analyser.audio` uses these words:

- An **amplitude** is a sine's peak, with full scale at 1. A **power** is an amplitude squared.
- The **centre** is the frequency of the disturbance's modulation, usually 1 kHz.
- A **baseband sample** is the complex amplitude at the centre. The mixer gives one every 1 ms.
- A **frame** is a Hann-weighted mean of 40 baseband samples. One ends after every **hop** of 10.
- A frame's **side power** is the power 75 to 125 Hz from the centre. It shows noise and room sound.
- A **segment** is the stretch of sound behind one FFT of an averaged spectrum.
- A **line** is a steady tone in a spectrum. **Hum** is a line that is there with RF off.
- **Room sound** is all that a microphone hears besides the EUT: voices, knocks, fans.
- To **design** a filter is to work out its taps or coefficients.
- An **uncertainty** is half the width of a 95 % interval. A **sigma** is a standard deviation.

Where a docstring compares a kernel with NumPy or SciPy, both were timed on one core, on 1 s of
sound at 48 kHz unless it says otherwise.
"""
