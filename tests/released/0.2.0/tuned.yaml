# Tuned by texfilt: 0.52 dB over the defaults against the reference, after 34 trials.
method: perona-malik
strength: 1.0                 # Denoise as if the noise were this many times as strong.
luma-strength: 1.0            # A further factor for brightness alone.
chroma-strength: 1.0          # A further factor for colour alone.
colour: joint                 # Denoise luma and chroma, or each channel by itself.
units: sigma                  # pixel reads the values that you give for parameters in σ as pixel values instead.
iterations: 60                # Number of steps.
time-step: 0.15               # Length of an Euler step.
k: 0.218                      # k, the difference at which diffusion halves. In σ.
smoothing: 0.548              # Deviation in pixels of a blur under g, which the paper does not have.
fidelity: 0.1                 # λ, the pull to the noisy image; auto follows the σ constraint.
power: 1.0                    # The residue's power that an automatic fidelity aims at, as a share of σ².
