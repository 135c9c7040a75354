import { expect, test } from 'vitest';
import { CIPHERS, ipsecHosts, SPI } from '../support/ipsec.js';
import { A, B, pairScenario } from '../support/lab.js';
import { serve, stampedPair } from '../support/server.js';

const { key } = CIPHERS['AES-GCM-128'];
const TO_B = { destination: B, spi: SPI.toB };

test('SAs and policies added over REST protect traffic, and no reply shows a key', async () => {
  const { http, connect } = await serve(pairScenario({ a: ipsecHosts({ path: 'crypto' }).a }));
  const replies = [];
  const request = async (path, method, body) => replies[replies.push(await http(path, { method, body })) - 1];
  const { sas, policies } = ipsecHosts().b.ipsec;
  for (const sa of sas) await request('/v1/hosts/b/ipsec/sas', 'POST', sa);
  for (const policy of policies) await request('/v1/hosts/b/ipsec/policies', 'POST', policy);
  const client = await connect();
  const { tx, rx } = await stampedPair(client);
  await tx.send('hello');
  await client.advance('1ms');
  expect((await rx.recv()).securityPath).toEqual([
    { reqid: 7, spi: SPI.toB, family: 'inet', remoteAddress: A, cryptoDone: false },
  ]);

  expect((await request('/v1/ipsec')).body).toMatchObject([
    { host: 'a', nics: [{ nic: 'a.eth0', sas: 2, txPackets: 2 }] },
    { host: 'b', sas: [{ replay: { sequence: '2' } }, {}] },
  ]);
  const { body: metrics } = await request('/metrics');
  expect(metrics).toContain(`phclab_ipsec_sa_packets_total{host="b",destination="${B}",spi="0x1001"} 2`);
  expect(metrics).toContain('phclab_ipsec_offload_packets_total{nic="a.eth0",direction="tx"} 2');
  expect(metrics).toContain('phclab_ipsec_drops_total{host="b",counter="XfrmInNoStates"} 0');
  expect((await request('/v1/hosts/b/ipsec/sas', 'POST', sas[0])).body.error.errno).toBe('EEXIST');
  expect(
    (await request('/v1/hosts/b/ipsec/sas', 'POST', { ...sas[0], key: `${key}0` })).body.error.field,
  ).toBe('key');
  expect((await request('/v1/hosts/b/ipsec/sas', 'POST', `{"key": ${key}}`)).status).toBe(400);
  await request('/v1/lab');
  expect(JSON.stringify(replies)).not.toContain(key.slice(8, 20));

  const [{ index }] = (await request('/v1/hosts/b/ipsec')).body.policies;
  await request(`/v1/hosts/b/ipsec/sas/${B}/${SPI.toB}`, 'DELETE');
  await request(`/v1/hosts/b/ipsec/policies/${index}`, 'DELETE');
  expect((await request('/v1/hosts/b/ipsec')).body).toMatchObject({
    sas: [{ spi: SPI.toA }],
    policies: [{ direction: 'out' }],
  });
  await request('/v1/hosts/b/ipsec', 'DELETE');
  expect((await request('/v1/ipsec')).body.map(({ host }) => host)).toEqual(['a']);
});

test("an aevent's values can be given to another host's SA", async () => {
  const hosts = ipsecHosts();
  const scenario = pairScenario(hosts);
  scenario.hosts.standby = hosts.b;
  const client = await (await serve(scenario)).connect();
  const events = [];
  client.events.on('ipsec.event', ({ event }) => events.push(event));
  await client.call('ipsec.subscribe', { host: 'b', groups: ['aevents'] });
  await (await stampedPair(client)).tx.send('hello');
  await client.advance('1ms');
  expect(events).toMatchObject([{ cause: 'CR', sa: { replay: { sequence: '2', bitmap: '3' } } }]);
  const { replay, usage } = events[0].sa;
  await client.call('ipsec.synchroniseSa', { host: 'standby', ...TO_B, replay, usage });
  expect(await client.call('ipsec.getSa', { host: 'standby', ...TO_B })).toMatchObject({ replay, usage });
});

test('a setting under net.core can be changed, but not by an unprivileged connection', async () => {
  const { connect } = await serve();
  const setting = { host: 'a', name: 'xfrm_aevent_rseqth' };
  expect(await (await connect()).call('host.sysctl', { ...setting, value: 5 })).toEqual({ value: 5 });
  await expect(
    (await connect({ privileged: false })).call('host.sysctl', { ...setting, value: 6 }),
  ).rejects.toMatchObject({ errno: 'EPERM' });
});
