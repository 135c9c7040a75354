/** The memory of a packet socket's rings. A door backs it with a file that the program maps. */
export interface RingMemory {
  read(offset: number, length: number): Buffer;
  write(offset: number, bytes: Uint8Array): void;
}

export function bufferMemory(buffer: Buffer): RingMemory {
  return {
    read: (offset, length) => Buffer.from(buffer.subarray(offset, offset + length)),
    write: (offset, bytes) => buffer.set(bytes, offset),
  };
}

export function readWord(memory: RingMemory, offset: number): number {
  return memory.read(offset, 4).readUInt32LE(0);
}

export function writeWords(memory: RingMemory, offset: number, ...words: number[]): void {
  memory.write(offset, new Uint8Array(Uint32Array.from(words).buffer));
}
