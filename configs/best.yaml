# A wider search, and the mean of two flips. It gains most on textures that repeat.
method: hybrid
learned: true
views: 2
passes: 4
step: 6
window: 96
repair: auto
