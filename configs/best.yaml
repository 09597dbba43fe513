# A deeper network, a wider search, and the mean of two views.
method: hybrid
learned: true
large: true
views: 2
passes: 4
step: 6
window: 96
repair: auto
