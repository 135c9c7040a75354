import { OpenFile } from '../../host/api.js';
import { READABLE, WRITABLE } from '../../host/file.js';

/** A `/sys` or `/proc` file that is open for writing. */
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
