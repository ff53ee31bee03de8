version: 1
stations:
  plc: { cpu: A2C }
networks:
  loop:
    protocol: mini-s3
    master: plc
    units:
      - { name: valves, outputs: 8 } # station 1: plc/Y0..Y7
      - { name: sensors, inputs: 8 } # station 2: plc/X8..XF
wires:
  - { from: valves/Y0, to: sensors/X0 }
tags:
  valve: { address: plc/Y0, access: read-write }
  valve-is-open: plc/X8
