import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { parseScenario } from '../../src/index.js';
import { confined } from '../support/confine.js';
import { CIPHERS, counted } from '../support/ipsec.js';
import { A, A6, B, B6, drain, drainErrors, findingCodes, pairScenario, PORT, send } from '../support/lab.js';
import { projectPath, PYTHON, start, testWith } from '../support/programs.js';
import { outputOf } from '../support/service.js';
import { command, runVirtual } from '../support/virtual.js';

const test = testWith(PYTHON, 'ptp4l');
const { key } = CIPHERS['AES-GCM-128'];
const CBC = CIPHERS['AES-CBC with HMAC-SHA-256'];
const GCM_ALGORITHM = `aead 'rfc4106(gcm(aes))' 0x${key} 128`;
const CBC_ALGORITHMS = `enc 'cbc(aes)' 0x${CBC.key} auth-trunc 'hmac(sha256)' 0x${CBC.authKey} 128`;
const shell = (script) => command('sh', '-ec', script);

/** What `ip xfrm` is too old to ask for: sends its requests again, with XFRM_OFFLOAD_PACKET on eth0. */
const TO_PACKET_OFFLOAD = `
import socket, struct, sys
kernel = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, 6)
def ask(kind, flags, body=b''):
    kernel.send(struct.pack('IHHII', 16 + len(body), kind, flags, 1, 0) + body)
    reply = kernel.recv(65536)
    assert flags & 0x300 or reply[16:20] == bytes(4), reply
    return reply[16:struct.unpack_from('I', reply)[0]]
for get, flush, new, inbound in ((18, 28, 16, 2 * (sys.argv[1] == 'in')), (21, 29, 19, 0)):
    entry = ask(get, 0x301)
    kernel.recv(65536)
    ask(flush, 5, bytes(4))
    ask(new, 5, entry + struct.pack('HHiI', 12, 28, socket.if_nametoindex('eth0'), 4 | inbound))
`;

for (const [title, path, from, to, mode, extra] of [
  ['software, AES-GCM', 'software', A, B, 'transport', `${GCM_ALGORITHM} replay-window 32`],
  [
    'software, AES-CBC, an IPv6 tunnel and ESN',
    'software',
    A6,
    B6,
    'tunnel',
    `${CBC_ALGORITHMS} replay-window 128 flag esn`,
  ],
  ['crypto offload', 'crypto', A, B, 'transport', GCM_ALGORITHM],
  ['packet offload', 'packet', A, B, 'tunnel', GCM_ALGORITHM],
]) {
  test(`SAs and policies from ip xfrm carry UDP with hardware stamps: ${title}`, async () => {
    const ends = `src ${from} dst ${to}`;
    const run = (direction) => [
      shell(`ip xfrm state add ${ends} proto esp spi 0x100 reqid 7 mode ${mode} ${extra} ${path === 'crypto' ? `offload dev eth0 dir ${direction}` : ''}
        ip xfrm policy add ${ends} proto udp dir ${direction} tmpl ${ends} proto esp reqid 7 mode ${mode}`),
      ...(path === 'packet'
        ? [{ command: command(PYTHON, '-c', TO_PACKET_OFFLOAD, direction), at: '1s' }]
        : []),
    ];
    const { lab } = await runVirtual(pairScenario({ a: { run: run('out') }, b: { run: run('in') } }));
    const [tx, rx] = ['a', 'b'].map((name) => {
      lab.host(name).setHwtstamp('eth0', { txType: 'ON', rxFilter: 'ALL' });
      const socket = lab.host(name).socket(from === A ? 'inet' : 'inet6', 'dgram');
      socket.setsockopt('SO_TIMESTAMPING', ['TX_HARDWARE', 'RX_HARDWARE', 'RAW_HARDWARE']);
      return socket;
    });
    rx.bind({ address: to, port: PORT });
    send(tx, 'hello', { to: { address: to, port: PORT } });
    lab.advance('1ms');
    expect(drain(rx)).toMatchObject([
      {
        data: Buffer.from('hello'),
        timestamps: { hardware: drainErrors(tx)[0].timestamps.hardware + 500n },
        securityPath: [{ spi: 0x100, reqid: 7 }],
      },
    ]);
    expect(['a', 'b'].map((name) => lab.host(name).xfrm.sas()[0].offload?.type ?? 'software')).toEqual([
      path,
      path,
    ]);
    expect(lab.findings()).toEqual([]);
  });
}

test('policies, acquires and their events read the same as on the real kernel', async () => {
  const script = `
    ip xfrm monitor & sleep 1
    ip xfrm policy add src ${A} dst ${B} proto udp dport 5000 dir out priority 5 tmpl src ${A} dst ${B} proto esp reqid 7 mode tunnel; sleep 0.3
    ip xfrm policy add src 2001:db8::/64 dst ::/0 dir in action block; sleep 0.3
    ip xfrm policy update src 2001:db8::/64 dst ::/0 dir in tmpl proto esp level use; sleep 0.3
    ${PYTHON} -c "import socket; s = socket.socket(2, 2); s.bind(('${A}', 4000)); s.sendto(b'x', ('${B}', 5000))"; sleep 0.3
    ip xfrm policy delete src 2001:db8::/64 dst ::/0 dir in; sleep 1
    kill $!
    ip xfrm state; ip xfrm policy; ip xfrm policy count; ip xfrm state count
    awk '$2' /proc/net/xfrm_stat; cat /proc/sys/net/core/xfrm_acq_expires`;
  const cable = `ip link add eth0 type veth peer name peer; ip link set peer up; ip link set eth0 up; ip address add ${A}/24 dev eth0`;
  const [real, { log }] = await Promise.all([
    outputOf(start(confined(['sh', '-ec', `${cable}; ${script}`]))),
    runVirtual(pairScenario({ a: { run: [shell(script)] } })),
  ]);
  expect(real).toContain('acquire proto esp');
  expect(log('a', 0)).toBe(real);
});

test('ip xfrm shows an SA, its aevents and its expiry', async () => {
  const id = `src ${A} dst ${B} proto esp spi 0x100`;
  const { log } = await runVirtual(
    pairScenario({
      duration: '5s',
      a: {
        run: [
          'ip xfrm monitor aevent expire',
          shell(`echo 3 > /proc/sys/net/core/xfrm_aevent_rseqth
            ip xfrm state add ${id} ${GCM_ALGORITHM} replay-window 32 limit time-hard 4 offload dev eth0 dir out
            ip xfrm policy add dst ${B} dir out tmpl proto esp
            ${PYTHON} -c "import socket; [socket.socket(2, 2).sendto(b'x', ('${B}', 9)) for _ in range(4)]"
            ip -s xfrm state get ${id}`),
        ],
      },
    }),
  );
  expect(
    log('a', 0)
      .match(/Async event.*|Expired.*|hard 1/g)
      .map((line) => line.trim()),
  ).toEqual([
    'Async event  (0x10)  replay update',
    'Async event  (0x20)  timer expired',
    `Expired src ${A} dst ${B}`,
    'hard 1',
  ]);
  for (const text of [
    `aead rfc4106(gcm(aes)) 0x${key} (160 bits) 128`,
    'oseq 0x4',
    '36(bytes), 4(packets)',
    'offload parameters: dev eth0 dir out',
  ])
    expect(log('a', 1)).toContain(text);
});

test('what is not emulated fails cleanly, and says so', async () => {
  const add = `ip xfrm state add src ${A} dst ${B} spi 1`;
  const attempts = [
    `${add} proto ah auth 'hmac(sha256)' 0x${CBC.authKey}`,
    `${add} proto esp ${GCM_ALGORITHM} encap espinudp 1 1 0.0.0.0`,
    command(PYTHON, '-c', 'import socket; socket.socket(15, 3, 2)'),
  ];
  const { lab, log, programs } = await runVirtual(pairScenario({ a: { run: attempts } }), { check: false });
  expect([programs.map(({ status }) => status > 0), findingCodes(lab), lab.host('a').xfrm.sas()]).toEqual([
    [true, true, true],
    Array(3).fill('unsupported-call'),
    [],
  ]);
  expect(log('a', 2)).toContain('Address family not supported');
});

/** ptp4l between a and b, with its multicast in ESP. */
async function ptpThroughEsp(profile, options = '') {
  const host = (self, other, spis, run) => ({
    nics: {
      eth0: {
        profile,
        address: `${self}/24`,
        ...(self === B && { phc: { offset: '100ms', frequency: '50ppm' } }),
      },
    },
    ipsec: {
      sas: [self, other].map((source, at) => ({ source, destination: '224.0.1.129', spi: spis[at], key })),
      policies: ['in', 'out'].map((direction) => ({
        direction,
        selector: { protocol: 'udp' },
        templates: [{}],
      })),
    },
    run: [run],
  });
  return runVirtual(
    pairScenario({
      duration: '60s',
      a: host(A, B, [1, 2], `ptp4l -i eth0 -m ${options}`),
      b: host(B, A, [2, 1], 'ptp4l -i eth0 -s -m'),
    }),
  );
}

test('ptp4l syncs through ESP on a NIC that stamps everything', async () => {
  const { lab } = await ptpThroughEsp('i210');
  expect(Math.abs(lab.clock('b.eth0').errorNs)).toBeLessThan(100);
  expect(
    lab
      .host('b')
      .xfrm.sas()
      .map(({ usage }) => usage.packets > 30),
  ).toEqual([true, true]);
  expect([lab.findings(), counted(lab.host('b'))]).toEqual([[], {}]);
});

test('with a PTP filter it cannot, and nor can one-step; the findings say why', async () => {
  const { lab, log } = await ptpThroughEsp('ideal', '--twoStepFlag 0');
  expect(log('b', 0)).toContain('received SYNC without timestamp');
  expect(lab.findings()).toMatchObject([
    { code: 'one-step-in-esp', host: 'a' },
    // The NIC takes the Sync for an ordinary packet, and returns a stamp that ptp4l does not expect.
    { code: 'error-queue-unread', host: 'a' },
    { code: 'rx-filter-miss', host: 'b', message: expect.stringContaining('inside ESP') },
  ]);
});

test('the standby of the failover scenario rejects every replay, and only thanks to the events', async () => {
  const scenario = parseScenario(readFileSync(projectPath('scenarios/ipsec-failover.yaml')));
  const options = { folder: projectPath('scenarios') };
  const { log } = await runVirtual(scenario, options);
  const [, replayed] = /replayed (\d\d+) packets/.exec(log('eavesdropper', 0));
  const [, rejected] = /accepted \d\d+ packets and rejected (\d+)/.exec(log('standby', 0));
  // Its margin for unreported packets may also cost up to two fresh ones.
  expect([0, 1, 2]).toContain(rejected - replayed);

  // With no events, the standby takes the replays for new packets.
  scenario.events.push(
    { fault: 'carrier-loss', nic: 'active.eth1' },
    { for: '7s', fault: 'carrier-loss', nic: 'standby.eth0' },
  );
  expect((await runVirtual(scenario, { ...options, check: false })).log('standby', 0)).toContain(
    'the takeover failed',
  );
});
