# Near the default's quality at a fraction of its time.
method: hybrid
learned: true
passes: 0
group-size: 16
step: 5
window: 16
repair: auto
