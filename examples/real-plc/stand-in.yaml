# Takes the place of the press and its module, so that plant.yaml can be tried with no hardware.
version: 1

stations:
  press: { cpu: A3A, program: press.ts }

writable: [press/D200]

serve:
  computer-link: listen://127.0.0.1:10024
