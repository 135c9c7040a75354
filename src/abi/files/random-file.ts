import { OpenFile } from '../../host/api.js';
import { READABLE, WRITABLE } from '../../host/file.js';
import type { Noise } from '../../sim/noise.js';
import { MAX_TRANSFER } from '../protocol.js';

export const RANDOM_DEVICES = ['/dev/random', '/dev/urandom'];

/** A random device in virtual time. */
export class RandomFile extends OpenFile {
  constructor(private readonly noise: Noise) {
    super();
  }

  read(room: number): Buffer {
    return this.noise.bytes(Math.min(room, MAX_TRANSFER));
  }

  protected readiness(): number {
    return READABLE | WRITABLE;
  }

  protected release(): void {
    // The stream is the program's, and goes on.
  }
}
