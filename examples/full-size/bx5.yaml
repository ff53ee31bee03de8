# A 16-point link. The program changes the sender's inputs in every scan, and the receiver's
# outputs and both error outputs are wired back to the CPU.
version: 1
stations:
  plc: { cpu: A3A, program: bx5.ts }
networks:
  link: { protocol: bx5, points: 16, sender: panel, receiver: machine }
wires:
  - { from: plc/Y0..YF, to: panel/X0..XF }
  - { from: machine/Y0..YF, to: plc/X0..XF }
  - { from: panel/ERR0, to: plc/X10 }
  - { from: machine/ERR0, to: plc/X11 }
tags:
  sent: panel/X0:u16
  received: machine/Y0:u16
  sender-error: panel/ERR0
  receiver-error: machine/ERR0
