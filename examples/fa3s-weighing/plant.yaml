# A check weigher. A scale on the CPU's serial port is asked for its weight, and a remote slave works the
# reject gate. With a real scale: fieldloom run plant.yaml --line port=serial:/dev/ttyUSB0
version: 1
stations:
  plc: { cpu: FA-3S, program: weigher.ts }
networks:
  port:
    protocol: fa3s-user
    cpu: plc
    device: { name: scale, answers: "Q\r\n" }
    baud: 9600
    format: 7E1
    receive:
      end: "\r"
      to: D100..D115
      status: D99
      staleAfter: 500ms
      match:
        - { pattern: "ST,{grams:number:9.3} kg", fields: { grams: "D200:i32" }, matched: M0 }
        - { pattern: "US,{}" } # not steady yet
    send:
      messages:
        - { pattern: "Q\r\n", every: 100ms }
        - { pattern: "T\r\n", when: RX0 } # the tare button
  remote:
    protocol: fa3s
    master: plc
    points: 16
    slaves:
      - { name: gate, inputs: 8, outputs: 8 }
tags:
  message: plc/D100..D115:text
  grams: plc/D200:i32
  steady: plc/M0
  pass: gate/Y0
  reject: gate/Y1
