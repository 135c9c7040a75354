import type { Errno } from '../../src/sim/errno.js';

/** A failed call. */
export class PhclabError extends Error {
  override readonly name = 'PhclabError';

  constructor(
    /** Linux's name for the cause, such as `EAGAIN`. */
    readonly errno: Errno,
    message: string,
    /** The param at fault, when it was bad input. */
    readonly field?: string,
  ) {
    super(message);
  }
}
