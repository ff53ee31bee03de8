# Three CPUs that count, and share their counts. docs/melsecnet.md runs it as three processes.
version: 1
stations:
  a: { cpu: A3A, program: count.ts }
  b: { cpu: A3A, program: count.ts }
  c: { cpu: A2A, program: count.ts }
networks:
  link:
    protocol: melsecnet
    master: a
    sends: [B0..BF, W0]
    slaves:
      - { local: b, sends: [B10..B1F, W1] }
      - { local: c, sends: [B20..B2F, W2] }
tags:
  loop-state: a/D9204
  b-count-at-a: a/W1
  c-count-at-a: a/W2
  a-count-at-c: c/W0
  b-count-at-c: c/W1
  b-lamp-at-c: c/B10
  c-lamp-at-b: b/B20
