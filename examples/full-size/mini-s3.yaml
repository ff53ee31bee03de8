# A full loop: 64 stations and 512 points. Each output unit is wired to an input unit, and the
# program changes the outputs in every scan.
version: 1
stations:
  plc: { cpu: A3A, program: mini-s3.ts }
networks:
  loop:
    protocol: mini-s3
    master: plc
    units:
      - { name: out1, outputs: 8 }
      - { name: out2, outputs: 8 }
      - { name: out3, outputs: 8 }
      - { name: out4, outputs: 8 }
      - { name: out5, outputs: 8 }
      - { name: out6, outputs: 8 }
      - { name: out7, outputs: 8 }
      - { name: out8, outputs: 8 }
      - { name: out9, outputs: 8 }
      - { name: out10, outputs: 8 }
      - { name: out11, outputs: 8 }
      - { name: out12, outputs: 8 }
      - { name: out13, outputs: 8 }
      - { name: out14, outputs: 8 }
      - { name: out15, outputs: 8 }
      - { name: out16, outputs: 8 }
      - { name: out17, outputs: 8 }
      - { name: out18, outputs: 8 }
      - { name: out19, outputs: 8 }
      - { name: out20, outputs: 8 }
      - { name: out21, outputs: 8 }
      - { name: out22, outputs: 8 }
      - { name: out23, outputs: 8 }
      - { name: out24, outputs: 8 }
      - { name: out25, outputs: 8 }
      - { name: out26, outputs: 8 }
      - { name: out27, outputs: 8 }
      - { name: out28, outputs: 8 }
      - { name: out29, outputs: 8 }
      - { name: out30, outputs: 8 }
      - { name: out31, outputs: 8 }
      - { name: out32, outputs: 8 }
      - { name: in1, inputs: 8 }
      - { name: in2, inputs: 8 }
      - { name: in3, inputs: 8 }
      - { name: in4, inputs: 8 }
      - { name: in5, inputs: 8 }
      - { name: in6, inputs: 8 }
      - { name: in7, inputs: 8 }
      - { name: in8, inputs: 8 }
      - { name: in9, inputs: 8 }
      - { name: in10, inputs: 8 }
      - { name: in11, inputs: 8 }
      - { name: in12, inputs: 8 }
      - { name: in13, inputs: 8 }
      - { name: in14, inputs: 8 }
      - { name: in15, inputs: 8 }
      - { name: in16, inputs: 8 }
      - { name: in17, inputs: 8 }
      - { name: in18, inputs: 8 }
      - { name: in19, inputs: 8 }
      - { name: in20, inputs: 8 }
      - { name: in21, inputs: 8 }
      - { name: in22, inputs: 8 }
      - { name: in23, inputs: 8 }
      - { name: in24, inputs: 8 }
      - { name: in25, inputs: 8 }
      - { name: in26, inputs: 8 }
      - { name: in27, inputs: 8 }
      - { name: in28, inputs: 8 }
      - { name: in29, inputs: 8 }
      - { name: in30, inputs: 8 }
      - { name: in31, inputs: 8 }
      - { name: in32, inputs: 8 }
wires:
  - { from: out1/Y0..Y7, to: in1/X0..X7 }
  - { from: out2/Y0..Y7, to: in2/X0..X7 }
  - { from: out3/Y0..Y7, to: in3/X0..X7 }
  - { from: out4/Y0..Y7, to: in4/X0..X7 }
  - { from: out5/Y0..Y7, to: in5/X0..X7 }
  - { from: out6/Y0..Y7, to: in6/X0..X7 }
  - { from: out7/Y0..Y7, to: in7/X0..X7 }
  - { from: out8/Y0..Y7, to: in8/X0..X7 }
  - { from: out9/Y0..Y7, to: in9/X0..X7 }
  - { from: out10/Y0..Y7, to: in10/X0..X7 }
  - { from: out11/Y0..Y7, to: in11/X0..X7 }
  - { from: out12/Y0..Y7, to: in12/X0..X7 }
  - { from: out13/Y0..Y7, to: in13/X0..X7 }
  - { from: out14/Y0..Y7, to: in14/X0..X7 }
  - { from: out15/Y0..Y7, to: in15/X0..X7 }
  - { from: out16/Y0..Y7, to: in16/X0..X7 }
  - { from: out17/Y0..Y7, to: in17/X0..X7 }
  - { from: out18/Y0..Y7, to: in18/X0..X7 }
  - { from: out19/Y0..Y7, to: in19/X0..X7 }
  - { from: out20/Y0..Y7, to: in20/X0..X7 }
  - { from: out21/Y0..Y7, to: in21/X0..X7 }
  - { from: out22/Y0..Y7, to: in22/X0..X7 }
  - { from: out23/Y0..Y7, to: in23/X0..X7 }
  - { from: out24/Y0..Y7, to: in24/X0..X7 }
  - { from: out25/Y0..Y7, to: in25/X0..X7 }
  - { from: out26/Y0..Y7, to: in26/X0..X7 }
  - { from: out27/Y0..Y7, to: in27/X0..X7 }
  - { from: out28/Y0..Y7, to: in28/X0..X7 }
  - { from: out29/Y0..Y7, to: in29/X0..X7 }
  - { from: out30/Y0..Y7, to: in30/X0..X7 }
  - { from: out31/Y0..Y7, to: in31/X0..X7 }
  - { from: out32/Y0..Y7, to: in32/X0..X7 }
tags:
  first-word: plc/X100:u16
  last-word: plc/X1F0:u16
