import { InputError } from './input-error.js';

function decode(bytes: Uint8Array): string {
  const [first, second] = bytes;
  // Without a mark, UTF-16 shows itself by the zero half of its first character.
  const littleEndian = (first === 0xff && second === 0xfe) || (first !== 0 && second === 0);
  const bigEndian = (first === 0xfe && second === 0xff) || (first === 0 && second !== 0);
  return new TextDecoder(littleEndian ? 'utf-16le' : bigEndian ? 'utf-16be' : 'utf-8')
    .decode(bytes)
    .replace(/\r\n?/g, '\n');
}

/** Decodes a file as people save it: UTF-8 or UTF-16, with or without a mark, with any line ends. */
export function decodeText(bytes: Uint8Array): string {
  const text = decode(bytes);
  const bad = [text.indexOf('\ufffd'), text.indexOf('\0')].filter((at) => at >= 0);
  if (bad.length === 0) return text;
  throw new InputError(
    `line ${text.slice(0, Math.min(...bad)).split('\n').length} is not UTF-8 or UTF-16 text; save the file as UTF-8`,
  );
}

/**
 * As `decodeText`, for a file in which only the ASCII matters. A byte of another code page becomes U+FFFD,
 * and the zeros that a crash leaves in a log are dropped, as are the marks of files joined end to end.
 */
export const decodeLoosely = (bytes: Uint8Array): string => decode(bytes).replace(/[\0\ufeff]/g, '');
