import { OpenFile } from '../../host/api.js';
import { READABLE, WRITABLE } from '../../host/file.js';

/** A number as `kstrtou32` reads it, or NaN. */
export function countIn(written: string): number {
  if (/^\+?0[0-7]*$/.test(written)) return parseInt(written, 8);
  return /^\+?([1-9]\d*|0x[\da-f]+)$/i.test(written) ? Number(written.replace('+', '')) : NaN;
}

/** An open `/sys` or `/proc` file that no stand-in can serve: it is written, or reading it has an effect. */
export class AttributeFile extends OpenFile {
  #unread: Buffer | undefined;

  constructor(
    private readonly show: () => string,
    private readonly store: (text: string) => void,
  ) {
    super();
  }

  read(room: number): Buffer {
    const unread = this.#unread ?? Buffer.from(this.show());
    this.#unread = unread.subarray(room);
    return unread.subarray(0, room);
  }

  write(bytes: Buffer): number {
    this.store(bytes.toString().trim());
    return bytes.length;
  }

  protected readiness(): number {
    return READABLE | WRITABLE;
  }

  protected release(): void {
    // Each write has already taken effect.
  }
}
