# A full network: 8 slaves in 32-point mode. Each slave's outputs are wired to its inputs, and the
# program changes the outputs in every scan.
version: 1
stations:
  plc: { cpu: FA-3S, program: fa3s.ts }
networks:
  remote:
    protocol: fa3s
    master: plc
    points: 32
    scan: synchronous
    slaves:
      - { name: rack1 }
      - { name: rack2 }
      - { name: rack3 }
      - { name: rack4 }
      - { name: rack5 }
      - { name: rack6 }
      - { name: rack7 }
      - { name: rack8 }
wires:
  - { from: rack1/Y0..Y31, to: rack1/X0..X31 }
  - { from: rack2/Y0..Y31, to: rack2/X0..X31 }
  - { from: rack3/Y0..Y31, to: rack3/X0..X31 }
  - { from: rack4/Y0..Y31, to: rack4/X0..X31 }
  - { from: rack5/Y0..Y31, to: rack5/X0..X31 }
  - { from: rack6/Y0..Y31, to: rack6/X0..X31 }
  - { from: rack7/Y0..Y31, to: rack7/X0..X31 }
  - { from: rack8/Y0..Y31, to: rack8/X0..X31 }
tags:
  first: plc/RX0:u32
  last: plc/RX224:u32
  status: plc/D3000:u16
  error: plc/D3001:u16
