import { expect, test } from 'vitest';
import { IFF } from '../../src/index.js';
import { pairScenario } from '../support/lab.js';
import { serve, stampedPair } from '../support/server.js';

test('a client reads the counters and routes, and changes the link', async () => {
  const client = await (await serve(pairScenario({ nic: { profile: 'i210' } }))).connect();
  const { tx } = await stampedPair(client);
  const nic = 'a.eth0';
  for (let sent = 0; sent < 3; sent++) await tx.send('x');
  await client.advance('1ms');
  expect(await client.call('nic.getTsStats', { nic })).toEqual({ stamped: 1, lost: 0, errors: 2 });
  expect(await client.call('nic.routes', { host: 'a' })).toContainEqual({
    prefix: { address: '192.0.2.0', prefixLength: 24 },
    interfaceIndex: 2,
    source: '192.0.2.1',
  });
  await client.call('nic.setLink', { nic, promiscuous: true, operstate: 'DORMANT' });
  const { flags, operstate } = await client.call('nic.get', { nic });
  expect([flags & (IFF.PROMISC | IFF.RUNNING), operstate]).toEqual([IFF.PROMISC, 'DORMANT']);
  await expect(
    client.call('nic.setHwtstamp', { nic, txType: 'ONESTEP_SYNC', rxFilter: 'ALL' }),
  ).rejects.toMatchObject({ errno: 'ERANGE' });
});
