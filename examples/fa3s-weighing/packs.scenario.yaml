version: 1
steps:
  - { at: 0, set: { "scale/D0..D15:text": "ST,+0001.005 kg" } }
  - { at: 0, expect: { grams: 1005, pass: true, reject: false }, within: 300ms }

  - { at: 1s, set: { "scale/D0..D15:text": "US,+0000.410 kg" } }
  - { at: 1s, expect: { grams: { value: 1005, quality: stale }, pass: false }, within: 300ms }
  - { at: 2s, set: { "scale/D0..D15:text": "ST,+0000.940 kg" } }
  - { at: 2s, expect: { grams: 940, reject: true }, within: 300ms }

  - { at: 3s, fault: { kind: cut, network: port, after: scale }, for: 1s }
  - { at: 3600ms, expect: { grams: { quality: stale }, reject: false }, for: 400ms }
  - { at: 4s, expect: { grams: 940, reject: true }, within: 300ms }
