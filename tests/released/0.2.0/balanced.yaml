# The default.
method: hybrid
strength: 1.0                 # Denoise as if the noise were this many times as strong.
luma-strength: 1.0            # A further factor for brightness alone.
chroma-strength: 1.0          # A further factor for colour alone.
colour: joint                 # Denoise luma and chroma, or each channel by itself.
units: sigma                  # pixel reads the values that you give for parameters in σ as pixel values instead.
learned: true                 # Whether the learned stage runs; fast, balanced and best set it.
views: 1                      # Flips whose results are averaged.
passes: 3                     # Ridge passes after the Wiener pass.
group-size: 32                # Patches in a group.
step: 5                       # Pixels between reference patches.
window: 32                    # Side of the search window, in pixels.
penalty: 1.25                 # Weight of the noise in a ridge pass.
feedback: 0.57                # Share of the noise put back at first.
