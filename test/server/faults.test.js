import { expect, test } from 'vitest';
import { serve, stampedPair } from '../support/server.js';

test('a fault injected into a live lab acts until it is ended', async () => {
  const { http, connect } = await serve();
  const client = await connect();
  const { tx } = await stampedPair(client);
  const sendOne = async () => (await tx.send('x'), client.advance('1ms'));
  const { body: fault } = await http('/v1/faults', {
    method: 'POST',
    body: { fault: 'tx-timestamp-drop', nic: 'a.eth0' },
  });
  await sendOne();
  expect((await http(`/v1/faults/${fault.id}`, { method: 'DELETE' })).body).toMatchObject({
    state: 'ended',
    hits: 1,
  });
  await sendOne();
  expect((await tx.recv({ errqueue: true })).error.id).toBe(1);
  expect(await client.findings()).toMatchObject([{ code: 'injected-fault', host: 'a', count: 1 }]);
});

test.each([
  [{ fault: 'tx-timestamp-drp', nic: 'a.eth0' }, 'fault', /did you mean "tx-timestamp-drop"/],
  [{ fault: 'tx-timestamp-drop', nic: 'a.eth9' }, 'nic', /did you mean "a.eth0"/],
  [{ fault: 'tx-timestamp-drop', nic: 'a.eth0', by: '1s' }, 'by', /unknown key/],
  [{ fault: 'step', clock: 'a' }, 'by', /is missing/],
])('%j is refused, and leaves no fault', async (body, field, message) => {
  const { http } = await serve();
  expect((await http('/v1/faults', { method: 'POST', body })).body.error).toEqual({
    field,
    message: expect.stringMatching(message),
  });
  expect((await http('/v1/faults')).body).toEqual([]);
});
