import type { Call } from '../call.js';

/** Handlers by request number. `arg` is the ioctl's own argument, mostly an address. */
export type Ioctls<Target> = Readonly<Record<number, (call: Call, arg: number, target: Target) => void>>;

const DIRECTIONS = { none: 0, write: 1, read: 2, both: 3 } as const;

/** Linux's `_IOC`. */
export const ioc = (direction: keyof typeof DIRECTIONS, type: number, number: number, size: number): number =>
  ((DIRECTIONS[direction] << 30) | (size << 16) | (type << 8) | number) >>> 0;
