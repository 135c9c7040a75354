import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import YAML from 'yaml';
import { send } from '../support/lab.js';
import { projectPath, scratchFolder, start, testWith } from '../support/programs.js';
import { PATIENTLY, serve } from '../support/server.js';

const test = testWith('prometheus', 'promtool');
const monitoring = (name) => projectPath(`monitoring/${name}`);
const read = (name) => YAML.parse(readFileSync(monitoring(name), 'utf8'));

const SA = `{ source: 192.0.2.1, destination: 192.0.2.2, spi: 256, key: '${'ab'.repeat(20)}' }`;
/** Something is wrong in every way that has a panel or an alert. */
const TROUBLED = `
version: 1
hosts:
  a:
    nics: { eth0: { address: 192.0.2.1/24 } }
    ptp: { role: server }
    ipsec:
      sas: [${SA}]
      policies: [{ direction: out, selector: { destinationPort: 5000, protocol: udp }, templates: [{}] }]
  b:
    nics: { eth0: { address: 192.0.2.2/24 } }
    ptp: { role: client }
  c:
    nics: { eth0: { address: 192.0.2.3/24, phc: { offset: 1ms, frequency: 1ppm } } }
    ptp: { role: client }
  d:
    nics: { eth0: { address: 192.0.2.4/24 } }
switches:
  sw: { queueBytes: 3000 }
links:
  - { between: [a.eth0, sw] }
  - { between: [b.eth0, sw], speed: 100Mbps }
  - { between: [c.eth0, sw] }
  - { between: [d.eth0, sw] }
traffic:
  - { from: d, to: 192.0.2.2, rate: 200kbps, burst: 16, gaps: even }
events:
  - { fault: carrier-loss, nic: c.eth0 }
`;

/** `stir` runs a second, in which a sends ESP that b has no SA for, and d misses a stamp. */
async function troubledService(options) {
  const server = await serve(YAML.parse(TROUBLED), options);
  const { lab } = server.service;
  const sockets = ['a', 'd'].map((name) => lab.host(name).socket('inet', 'dgram'));
  sockets[1].setsockopt('SO_TIMESTAMPING', ['TX_HARDWARE', 'RAW_HARDWARE']);
  const stir = () => {
    for (const socket of sockets) send(socket, 'x', { to: { address: '192.0.2.2', port: 5000 } });
    lab.advance('1s');
  };
  for (let second = 0; second < 20; second++) stir();
  return { ...server, stir };
}

async function promtool(input, ...args) {
  const { child, ended } = start(['promtool', 'check', ...args]);
  child.stdin.end(input);
  const { status, stdout, stderr } = await ended;
  expect(status, stdout + stderr).toBe(0);
  return stdout;
}

test('promtool accepts the metrics, the configuration and the rules', async () => {
  const { body } = await (await troubledService()).http('/metrics');
  expect(body).toContain('phclab_stamps_missed_total{host="d",reason="tx-type-off"} 20\n');
  await promtool(body, 'metrics');
  expect(await promtool('', 'config', monitoring('prometheus.yml'))).toMatch(/SUCCESS: \d+ rules found/);
});

test('Prometheus scrapes the service, and answers every query of the Grafana dashboard and the alerts', async () => {
  const server = await troubledService({ token: 'sesame' });
  const folder = scratchFolder();
  const config = read('prometheus.yml');
  Object.assign(config.scrape_configs[0], {
    authorization: { credentials: 'sesame' },
    static_configs: [{ targets: [new URL(server.url).host] }],
  });
  writeFileSync(join(folder, 'prometheus.yml'), YAML.stringify(config));
  copyFileSync(monitoring('alerts.yml'), join(folder, 'alerts.yml'));
  const flags = [
    '--config.file=prometheus.yml',
    '--storage.tsdb.path=data',
    '--web.listen-address=127.0.0.1:0',
  ];
  const prometheus = start(['prometheus', ...flags], { cwd: folder });
  const [, address] = await prometheus.printed(/"Listening on" address=(\S+)/);
  await prometheus.printed(/ready to receive/);

  async function withNoAnswer(queries) {
    const unanswered = [];
    for (const [name, expression] of queries) {
      const query = expression.replaceAll('$instance', '.*').replaceAll('$__rate_interval', '1m');
      const reply = await fetch(`http://${address}/api/v1/query?${new URLSearchParams({ query })}`);
      const { data, error } = await reply.json();
      if (!data?.result.length) unanswered.push(error ?? name);
    }
    return unanswered;
  }
  const panels = read('grafana.json').panels.flatMap(({ title, targets }) =>
    targets.map(({ expr }) => [title, expr]),
  );
  const alerts = read('alerts.yml').groups[0].rules.map(({ alert, expr }) => [alert, expr]);
  expect(panels.length).toBeGreaterThan(10);
  const stirAndAsk = () => (server.stir(), withNoAnswer([...panels, ...alerts]));
  await expect.poll(stirAndAsk, { ...PATIENTLY, interval: 1000 }).toEqual(['PhclabDown', 'PhclabPacerLags']);

  server.service.pace({ speed: 1e6, paused: false });
  await expect.poll(() => withNoAnswer(alerts), { ...PATIENTLY, interval: 250 }).toEqual(['PhclabDown']);
  await server.close();
  await expect.poll(() => withNoAnswer(alerts), { ...PATIENTLY, interval: 250 }).not.toContain('PhclabDown');
  prometheus.child.kill('SIGKILL');
  await prometheus.ended;
});
