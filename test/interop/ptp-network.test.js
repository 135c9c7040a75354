import { expect } from 'vitest';
import { cablesScenario, CLIENT, FAR_OFF, hubScenario, SERVER, status } from '../support/ptp.js';
import { testWith } from '../support/programs.js';
import { command, runVirtual } from '../support/virtual.js';
import { ptp4l, runCaptured } from './ptp-peers.js';

const test = testWith('ptp4l', 'pmc', 'phc2sys', 'tshark');
const pmc = (options, at, ...requests) => ({ command: `pmc ${options} ${command(...requests)}`, at });

/** pmc's answers, as `{id, from, ...fields}`. */
const answersIn = (log) =>
  log
    .split(/^\t(?=\S+ seq )/m)
    .slice(1)
    .map((answer) => ({
      from: answer.split(' ')[0],
      id: /RESPONSE (?:MANAGEMENT )?(\S+)/.exec(answer)?.[1],
      ...Object.fromEntries(
        [...answer.matchAll(/^\t\t(\S+) +(.*)$/gm)].map(([, name, value]) => [name, value]),
      ),
    }));

test('built-in and ptp4l clients both move to the next server when the best dies', async () => {
  const errorsUs = [];
  const hosts = {
    gm: SERVER,
    // A class up to 127 keeps ptp4l from following the others while it stands by.
    backup: { nic: { phc: { offset: '5us' } }, run: [ptp4l({ priority2: 200, clockClass: 6 })] },
    last: { nic: { phc: { offset: '-5us' } }, ptp: { role: 'server', priority2: 250 } },
    ours: CLIENT,
    theirs: { nic: CLIENT.nic, run: [ptp4l({ slaveOnly: 1 })] },
  };
  const events = [
    { at: '50s', fault: 'server-lost', host: 'gm' },
    { at: '100s', fault: 'carrier-loss', nic: 'backup.eth0' },
  ];
  await runVirtual(hubScenario(hosts, { duration: '150s', events }), {
    before(lab, at) {
      const microseconds = (host) => Math.round(lab.clock(`${host}.eth0`).errorNs / 1000) + 0;
      for (const time of ['49s', '99s', '149s'])
        at(time, () => errorsUs.push(['ours', 'theirs'].map(microseconds)));
    },
  });
  expect(errorsUs).toEqual([
    [0, 0],
    [5, 5],
    [-5, -5],
  ]);
});

test('a boundary clock carries time between two ptp4l, and pmc sees through it', async () => {
  const hosts = {
    gm: { run: [ptp4l({ priority1: 1 })] },
    bc: {
      ptp: { role: 'auto', ports: { eth0: {}, eth1: { transport: 'L2' } } },
      nics: { eth0: { phc: FAR_OFF }, eth1: { phc: { offset: '-1s' } } },
    },
    c: {
      nics: { eth0: { phc: FAR_OFF } },
      run: [ptp4l({ slaveOnly: 1, network_transport: 'L2' }), pmc('-u -b 2', '50s', 'GET CURRENT_DATA_SET')],
    },
  };
  const cables = [
    ['gm.eth0', 'bc.eth0'],
    ['bc.eth1', 'c.eth0'],
  ];
  const { lab, log } = await runVirtual(cablesScenario(hosts, cables, { duration: '60s' }));
  expect(Math.abs(lab.clock('c.eth0').errorNs)).toBeLessThan(200);
  expect(answersIn(log('c', 1)).map(({ stepsRemoved }) => stepsRemoved)).toEqual(['2', '1', '0']);
});

test('pmc reads the data sets, on the host and over the network', async () => {
  const expected = (gm, c) => ({
    DEFAULT_DATA_SET: {
      twoStepFlag: '1',
      slaveOnly: '1',
      numberPorts: '1',
      clockClass: '255',
      clockIdentity: c,
      domainNumber: '3',
    },
    CURRENT_DATA_SET: { stepsRemoved: '1', meanPathDelay: expect.stringMatching(/^(999|1000)\./) },
    PARENT_DATA_SET: {
      parentPortIdentity: `${gm}-1`,
      grandmasterPriority1: '7',
      'gm.ClockClass': '6',
      grandmasterIdentity: gm,
    },
    TIME_PROPERTIES_DATA_SET: {
      currentUtcOffset: '37',
      leap61: '0',
      ptpTimescale: '1',
      timeTraceable: '1',
      timeSource: '0x20',
    },
    PORT_DATA_SET: {
      portIdentity: `${c}-1`,
      portState: 'SLAVE',
      logAnnounceInterval: '1',
      delayMechanism: '1',
      versionNumber: '2',
    },
    CLOCK_DESCRIPTION: {
      clockType: '0x8000',
      productDescription: 'phclab;;',
      profileId: '00:1b:19:00:01:00',
    },
    USER_DESCRIPTION: {},
    PRIORITY1: { priority1: '128' },
    PRIORITY2: { priority2: '9' },
    DOMAIN: { domainNumber: '3' },
    // Before version 4, pmc reads the wrong bit of this.
    SLAVE_ONLY: {},
    LOG_ANNOUNCE_INTERVAL: { logAnnounceInterval: '1' },
    ANNOUNCE_RECEIPT_TIMEOUT: { announceReceiptTimeout: '3' },
    LOG_SYNC_INTERVAL: { logSyncInterval: '0' },
    VERSION_NUMBER: { versionNumber: '2' },
    CLOCK_ACCURACY: { clockAccuracy: '0xfe' },
    TRACEABILITY_PROPERTIES: { timeTraceable: '1' },
    TIMESCALE_PROPERTIES: { ptpTimescale: '1' },
    DELAY_MECHANISM: { delayMechanism: '1' },
    LOG_MIN_PDELAY_REQ_INTERVAL: { logMinPdelayReqInterval: '0' },
    TIME_STATUS_NP: { gmPresent: 'true', gmIdentity: gm },
    GRANDMASTER_SETTINGS_NP: { clockClass: '255', currentUtcOffset: '37' },
    PORT_PROPERTIES_NP: { portState: 'SLAVE', timestamping: 'HARDWARE', interface: 'eth0' },
  });
  const requests = [...Object.keys(expected()).map((id) => `GET ${id}`), 'SET PRIORITY1 1'];
  const hosts = {
    gm: { ptp: { role: 'server', domain: 3, priority1: 7 } },
    c: {
      ...CLIENT,
      ptp: { role: 'client', domain: 3, priority2: 9 },
      run: [pmc('-u -b 0 -d 3', '30s', ...requests)],
    },
    other: { run: [pmc('-i eth0 -d 3', '31s', ...requests), pmc('-i eth0 -d 0', '33s', 'GET DOMAIN')] },
  };
  const { lab, log, decodeCleanly } = await runCaptured(hubScenario(hosts));
  const [gm, c] = ['gm', 'c'].map((host) => status(lab, host).identity);
  const wanted = [
    ...Object.entries(expected(gm, c)).map(([id, fields]) => ({ id, ...fields })),
    { id: 'MANAGEMENT_ERROR_STATUS' },
  ];
  expect(answersIn(log('c'))).toMatchObject(wanted);
  expect(answersIn(log('other')).filter(({ from }) => from.startsWith(c))).toMatchObject(wanted);
  expect(answersIn(log('other', 1))).toEqual([]);
  expect(decodeCleanly('ptp.v2.mm.managementErrorId')).toEqual([['5']]);
});

test("phc2sys waits for the daemon and learns its UTC offset, and a host's own ptp4l takes the socket over", async () => {
  const hosts = {
    gm: SERVER,
    c: { ...CLIENT, clock: { offset: '3s' }, run: ['phc2sys -s eth0 -w -m -q'] },
    both: {
      ptp: { role: 'server', domain: 1 },
      run: [ptp4l({ domainNumber: 2, network_transport: 'L2' }), pmc('-u -b 0 -d 2', '1s', 'GET DOMAIN')],
    },
  };
  const { lab, log } = await runVirtual(hubScenario(hosts, { duration: '50s' }));
  expect(Math.abs(lab.clock('c').errorNs)).toBeLessThan(1000);
  expect(answersIn(log('both', 1))).toMatchObject([{ domainNumber: '2' }]);
});
