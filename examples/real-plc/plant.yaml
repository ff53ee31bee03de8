# A gateway: it polls a press's PLC through its computer link module, and serves the tags over MMS.
version: 1

networks:
  c24:
    protocol: computer-link
    line: serial:/dev/ttyUSB0?baud=19200&format=7E1
    format: 1
    sum: true
    plcs:
      - { name: press, cpu: A3A, station: 0 }
    scanGroups:
      - { every: 100ms, points: [press/X0..X1F, press/Y20..Y2F] }

tags:
  guard-closed: press/X10
  ram-down: press/Y20
  strokes: press/D100:i32
  oil-temperature: press/D102:f32
  strokes-a-minute: { address: press/D200, access: read-write }

serve:
  mms: 127.0.0.1:10102
