import fc from 'fast-check';

export const uint = (bits) => fc.integer({ min: 0, max: 2 ** bits - 1 });
const int = (bits) => fc.integer({ min: -(2 ** (bits - 1)), max: 2 ** (bits - 1) - 1 });
export const bytes = (limits) => fc.uint8Array(limits).map((array) => Buffer.from(array));
const hex = (length) => bytes({ minLength: length, maxLength: length }).map((value) => value.toString('hex'));
const timestampNs = fc.bigInt(0n, 2n ** 48n * 1_000_000_000n - 1n);
const body = (types, fields) => fc.record({ type: fc.constantFrom(...types), ...fields });

export const messages = fc.record({
  majorSdoId: uint(4),
  minorVersion: uint(4),
  domain: uint(8),
  flags: uint(16),
  correctionNs: int(53).map((scaled) => scaled / 65536),
  sourcePort: hex(10),
  sequenceId: uint(16),
  logMessageInterval: int(8),
  body: fc.oneof(
    body(['Sync', 'Delay_Req', 'Pdelay_Req', 'Follow_Up'], { timestampNs }),
    body(['Delay_Resp', 'Pdelay_Resp', 'Pdelay_Resp_Follow_Up'], { timestampNs, requestingPort: hex(10) }),
    body(['Announce'], {
      timestampNs,
      currentUtcOffsetS: int(16),
      grandmaster: fc.record({
        priority1: uint(8),
        clockClass: uint(8),
        clockAccuracy: uint(8),
        offsetScaledLogVariance: uint(16),
        priority2: uint(8),
        identity: hex(8),
      }),
      stepsRemoved: uint(16),
      timeSource: uint(8),
    }),
    body(['Signaling'], { targetPort: hex(10) }),
    body(['Management'], {
      targetPort: hex(10),
      startingBoundaryHops: uint(8),
      boundaryHops: uint(8),
      action: uint(4),
    }),
  ),
  tlvs: fc.array(
    fc.record({ type: uint(16), value: bytes().map((value) => value.subarray(value.length % 2)) }),
    { maxLength: 3 },
  ),
});
