const DIGITS = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, "0"));

/** Two lower-case digits for each byte. */
export function hexOf(bytes: ArrayLike<number>): string {
  let text = "";
  for (let at = 0; at < bytes.length; at++) text += DIGITS[bytes[at]];
  return text;
}

/** A number in capitals, as the makers' manuals write it. */
export function upperHex(value: number, digits = 0): string {
  return value.toString(16).toUpperCase().padStart(digits, "0");
}

export const plural = (count: number, noun: string, ending = "s"): string =>
  `${count} ${noun}${count === 1 ? "" : ending}`;

/** As a gateway spells a name in MMS: a letter that is not ASCII becomes `$` and its code. */
export const toAscii = (text: string): string =>
  text.replace(/[^ -~]/g, (letter) => `$${upperHex(letter.charCodeAt(0), 4)}`);
