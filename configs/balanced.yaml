# The default.
method: hybrid
learned: true
group-size: 32
repair: auto
