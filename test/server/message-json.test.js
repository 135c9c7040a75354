import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MSG } from '../../src/index.js';
import { MessagesJson } from '../../src/server/calls/message-json.js';
import { wireMessage } from '../../src/server/calls/message.js';

const around = (ns) => fc.bigInt({ min: ns - 1_000_000_001n, max: ns + 1_000_000_001n });
const stamp = fc.oneof(
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n }),
  around(0n),
  around(1_767_225_637n * 10n ** 9n),
);
const message = fc
  .record({
    data: fc.uint8Array({ maxLength: 300, size: 'max' }).map((bytes) => Buffer.from(bytes)),
    from: fc.constantFrom(
      undefined,
      { address: '192.0.2.1', port: 1 },
      { address: '192.0.2.1', port: 2 },
      { address: '192.0.2.2', port: 2 },
      { address: 'fe80::1', port: 2, scopeId: 2 },
      { address: 'fe80::1', port: 2, scopeId: 3 },
      { path: '/tmp/"é' },
      { ifindex: 2, protocol: 3, mac: 0x0200_0000_0001 },
    ),
    flags: fc.constantFrom(0, 0, 0, MSG.TRUNC, MSG.ERRQUEUE),
    timestamps: fc.record({ software: stamp, hardware: stamp }, { requiredKeys: [] }),
  })
  .map((fields) => ({
    ...fields,
    length: fields.data.length,
    control: [],
    error: fields.flags & MSG.ERRQUEUE ? { stage: 'SND', id: 7 } : undefined,
  }));

test('a stream writes the JSON that socket.recv would give, batch after batch', () => {
  fc.assert(
    fc.property(fc.array(fc.array(message, { maxLength: 40 })), fc.boolean(), (batches, withControl) => {
      const json = new MessagesJson(withControl);
      for (const batch of batches) {
        for (const one of batch) json.add(one);
        expect(`[${json.take()}]`).toBe(JSON.stringify(batch.map((one) => wireMessage(one, withControl))));
      }
    }),
    { seed: 1 },
  );
});
