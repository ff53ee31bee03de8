// The frame as docs/mini-s3.md words it, built from strings of symbols. It shares no code with the codec.

export function slot(data, status = 0) {
  const bits = [...data.toString(2).padStart(8, "0")].reverse().join("") + status;
  const parity = bits.replaceAll("0", "").length % 2 === 0 ? "1" : "0";
  return [...(bits + parity)].map((bit) => (bit === "1" ? "10" : "01")).join("");
}

export function pack(symbols) {
  const padded = `${symbols.padEnd(Math.ceil(symbols.length / 8) * 8, "1")}11111111`;
  return padded.match(/.{8}/g).map((byte) => Number.parseInt([...byte].reverse().join(""), 2));
}

export const FLAG = "1111000011001100";

export const frame = (number, slots) =>
  pack(FLAG + slot(number & 255) + slot(number >> 8) + slot(slots.length) + slots.join(""));

export const INQUIRY = slot(0, 1);

/** Starts an endpoint with no driver. `feed` returns what it sent in answer. */
export function byHand(endpoint) {
  const sent = [];
  const events = [];
  const send = (_port, bytes) => sent.push([...bytes]);
  endpoint.start(
    { timing: { byteUs: 1, latencyUs: 0 }, send, repeat: send, emit: (event) => events.push(event) },
    0,
  );
  let nowUs = 0;
  return {
    events,
    take: () => sent.splice(0),
    feed(...chunks) {
      for (const chunk of chunks) endpoint.receive(0, Uint8Array.from(chunk), nowUs);
      return sent.splice(0);
    },
    wake() {
      nowUs = endpoint.deadlineUs;
      endpoint.wake(nowUs);
      return sent.splice(0);
    },
  };
}
