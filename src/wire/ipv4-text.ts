/** Dotted decimal to and from 32 bits. Each packet does this several times, and in a large lab a table is slower. */

const ANY = '0.0.0.0';
const DOT = 0x2e;
const ZERO = 0x30;
const SLOT_BITS = 15;

/** A packet's two addresses are each asked for several times in a row. */
const recent = { text: ANY, bits: 0, olderText: ANY, olderBits: 0 };

/** Undefined unless the text is canonical: four numbers up to 255, with no leading zeros. */
export function ipv4Bits(text: string): number | undefined {
  if (text === recent.text) return recent.bits;
  if (text === recent.olderText) return recent.olderBits;
  const bits = parse(text);
  if (bits === undefined) return undefined;
  recent.olderText = recent.text;
  recent.olderBits = recent.bits;
  recent.text = text;
  return (recent.bits = bits);
}

function parse(text: string): number | undefined {
  let bits = 0;
  let dots = 0;
  let part = -1;
  for (let at = 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - ZERO;
    if (digit === DOT - ZERO && part >= 0) {
      bits = (bits << 8) | part;
      part = -1;
      dots++;
    } else {
      if (digit < 0 || digit > 9 || part === 0) return undefined;
      part = part < 0 ? digit : 10 * part + digit;
      if (part > 255) return undefined;
    }
  }
  return dots === 3 && part >= 0 ? (bits << 8) | part : undefined;
}

/** V8 keeps one copy of each property name, and so compares those without reading them. */
const interned = (text: string): string => Object.keys({ __proto__: null, [text]: 0 })[0] as string;

/** The address last seen with each hash. */
const knownBits = new Int32Array(1 << SLOT_BITS);
const knownText = new Array<string>(1 << SLOT_BITS).fill(ANY);

export function ipv4Text(bits: number): string {
  const slot = Math.imul(bits, 0x9e3779b1) >>> (32 - SLOT_BITS);
  if (knownBits[slot] !== bits) {
    knownBits[slot] = bits;
    knownText[slot] = interned([24, 16, 8, 0].map((shift) => (bits >>> shift) & 0xff).join('.'));
  }
  return knownText[slot] as string;
}
