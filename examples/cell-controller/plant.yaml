# One press, which a cell controller runs over MMS.
version: 1

stations:
  press: { cpu: A2A, program: press.ts }

tags:
  batch-size: { address: press/D0, access: read-write }
  stroke-ms: { address: press/D1, access: read-write }
  made: { address: press/D2, access: read-write }

serve:
  mms: { at: "127.0.0.1:10103", control: [press], download: [press] }
