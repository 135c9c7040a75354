import { closeSync, fchmodSync, ftruncateSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import type { Socket } from '../../host/api.js';
import { SysError } from '../../sim/errno.js';
import { isHostSocket } from '../any-socket.js';
import type { Handlers } from '../call.js';
import { type Description, Shared } from '../process.js';
import { storePath } from './paths.js';

const mapped = new WeakMap<Description, RingFile>();

/** The file behind a socket's rings. Each mapping holds it, and it keeps the socket open. */
class RingFile extends Shared {
  readonly #fd: number;

  constructor(
    private readonly description: Description,
    private readonly socket: Socket,
    readonly path: string,
    length: number,
  ) {
    super();
    const fd = (this.#fd = openSync(path, 'w+'));
    try {
      // The program may have changed its user; the folder keeps others out.
      fchmodSync(fd, 0o666);
      ftruncateSync(fd, length);
      socket.mmap(length, {
        read(offset, size) {
          const bytes = Buffer.alloc(size);
          readSync(fd, bytes, 0, size, offset);
          return bytes;
        },
        write: (offset, bytes) => void writeSync(fd, bytes, 0, bytes.length, offset),
      });
    } catch (error) {
      this.#remove();
      throw error;
    }
    mapped.set(description.hold(), this);
  }

  protected end(): void {
    this.socket.munmap();
    this.#remove();
    mapped.delete(this.description);
    this.description.release();
  }

  #remove(): void {
    closeSync(this.#fd);
    rmSync(this.path, { force: true });
  }
}

export const MAPPING_CALLS: Handlers = {
  /** (fd, address, length, offset, buffer, room): names the file to map at that address. */
  mmap(call) {
    const [description, length, { program }] = [call.description(0), call.long(2), call.process];
    const { file } = description;
    if (!isHostSocket(file)) throw call.host.unsupported('mmap of this kind of file', 'ENODEV');
    if (file.family === 'packet' && call.long(3) !== 0)
      throw new SysError('EINVAL', 'rings are mapped from their start');
    let ring = mapped.get(description);
    if (ring) file.mmap(length);
    else ring = new RingFile(description, file, program.standIns.pathFor(`ring${program.nextId()}`), length);
    call.process.map(call.long(1), ring);
    return storePath(call, 4, ring.path);
  },

  /** (address) */
  munmap(call) {
    call.process.map(call.long(0), undefined);
    return 0;
  },
};
