# Casaca and Boaventura 2009, the fingerprint at an SNR of 1 dB. For 8-bit images.
method: atom-diffusion
units: pixel
colour: separate
iterations: 30
alpha: 0.3
threshold-share: 0.15  # printed with no unit
delta: 0.01
kappa: 0.005
mu: 0.7
