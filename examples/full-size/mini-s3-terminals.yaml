# The most terminals that a loop takes, and eight I/O stations beside them.
version: 1
stations:
  plc: { cpu: A3A }
networks:
  loop:
    protocol: mini-s3
    master: plc
    units:
      - { name: terminal1, terminal: buffer }
      - { name: terminal2, terminal: buffer }
      - { name: terminal3, terminal: buffer }
      - { name: terminal4, terminal: buffer }
      - { name: terminal5, terminal: buffer }
      - { name: terminal6, terminal: buffer }
      - { name: terminal7, terminal: buffer }
      - { name: terminal8, terminal: buffer }
      - { name: terminal9, terminal: buffer }
      - { name: terminal10, terminal: buffer }
      - { name: terminal11, terminal: buffer }
      - { name: terminal12, terminal: buffer }
      - { name: terminal13, terminal: buffer }
      - { name: terminal14, terminal: buffer }
      - { name: in1, inputs: 8 }
      - { name: in2, inputs: 8 }
      - { name: in3, inputs: 8 }
      - { name: in4, inputs: 8 }
      - { name: out1, outputs: 8 }
      - { name: out2, outputs: 8 }
      - { name: out3, outputs: 8 }
      - { name: out4, outputs: 8 }
    transfers:
      - { from: terminal1/D0..D3, to: plc/D0..D3 }
      - { from: plc/D10..D13, to: terminal14/D0..D3 }
