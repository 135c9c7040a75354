import { describe, expect, test } from 'vitest';
import { ADJ, createLab, frequencyTimex, POLL, SOF_TIMESTAMPING as SOF, stepTimex } from '../../src/index.js';
import { drain, drainErrors, errnoOf, findingCodes, send, udpPair } from '../support/lab.js';

const S = 10n ** 9n;

function oneHost(nics, rest) {
  const lab = createLab({ version: 1, hosts: { h: { nics } }, ...rest });
  const host = lab.host('h');
  return { lab, host, phc: host.openPhc(0) };
}

describe('offset measurements', () => {
  test('lie around each read, and end as the call is made', () => {
    const { host, phc } = oneHost({ eth0: { profile: 'i210', phc: { offset: '-37s' } } });
    const nowNs = host.clockGettime('REALTIME');
    expect(phc.sysOffset(2).map((ns) => ns - nowNs)).toEqual([-4000n, -3000n, -2000n, -1000n, 0n]);
    expect(phc.sysOffsetExtended(1)).toEqual([
      { beforeNs: nowNs - 2000n, phcNs: nowNs - 1000n, afterNs: nowNs },
    ]);
    expect([
      errnoOf(() => phc.sysOffset(26)),
      errnoOf(() => phc.sysOffsetExtended(1, 'TAI')),
      errnoOf(() => phc.sysOffsetPrecise()),
    ]).toEqual(['EINVAL', 'EINVAL', 'EOPNOTSUPP']);
  });

  test('a cross-timestamp is of one instant', () => {
    const { lab, phc } = oneHost({ eth0: { phc: { offset: '5ns' } } });
    lab.advance('1s');
    const { trueTaiNs, trueUtcNs } = lab.sim;
    expect(phc.sysOffsetPrecise()).toEqual({
      phcNs: trueTaiNs + 5n,
      realtimeNs: trueUtcNs,
      monotonicRawNs: S,
    });
  });
});

test('a phase adjustment is bounded by max_phase_adj', () => {
  const { lab, host, phc } = oneHost({ eth0: {}, eth1: { profile: 'i210' } });
  host.clockAdjtime(phc, { modes: ADJ.OFFSET, offset: 3 });
  host.clockAdjtime(phc, { modes: ADJ.OFFSET | ADJ.NANO, offset: -1 });
  expect([
    errnoOf(() => host.clockAdjtime(phc, { modes: ADJ.OFFSET, offset: 50_001 })),
    errnoOf(() => host.clockAdjtime(host.openPhc(1), { modes: ADJ.OFFSET, offset: 1 })),
    lab.clock('h.eth0').errorNs,
  ]).toEqual(['ERANGE', 'EOPNOTSUPP', 2999]);
});

test('NICs can share a PHC', () => {
  const { lab, host, phc } = oneHost({ eth0: {}, eth1: { phc: { sharedWith: 'eth0' } }, eth2: {} });
  host.clockAdjtime(phc, stepTimex(9n));
  expect(
    ['eth0', 'eth1', 'eth2'].map((nic) => [host.getTsInfo(nic).phcIndex, lab.clock(`h.${nic}`).errorNs]),
  ).toEqual([
    [0, 9],
    [0, 9],
    [1, 0],
  ]);
  expect(() => oneHost({ eth0: { phc: { sharedWith: 'eth1' } }, eth1: {} })).toThrow(
    'eth0.phc.sharedWith: unknown earlier NIC',
  );
  expect(() => oneHost({ eth0: {}, eth1: { phc: { sharedWith: 'eth0', offset: 1 } } })).toThrow(
    'phc.offset: belongs on eth0',
  );
});

describe('virtual clocks', () => {
  test('start at zero, take the lowest free numbers, and go newest first', () => {
    const { lab, host, phc } = oneHost({ eth0: { phc: { vclocks: 2 } }, eth1: {} });
    const last = host.openPhc(3);
    expect([last.gettime(), last.getAttributes()]).toEqual([0n, { name: 'ptp0_virt', vclocks: undefined }]);
    expect([host.openPhc(1).setVclocks(1), phc.setVclocks(1), host.phcIndexes()]).toEqual([
      [4],
      [2],
      [0, 1, 2, 4],
    ]);
    expect([errnoOf(() => last.gettime()), last.poll()]).toEqual(['ENODEV', POLL.ERR]);
    expect([...lab.clocks.keys()]).toEqual(['h', 'h.eth0', 'h.eth1', 'h.ptp2', 'h.ptp4']);
    const user = lab.attach('h', { name: 'user', privileged: false });
    expect([errnoOf(() => phc.setVclocks(21)), errnoOf(() => user.openPhc(0).setVclocks(0))]).toEqual([
      'EINVAL',
      'EACCES',
    ]);
    phc.setMaxVclocks(21);
    expect(phc.setVclocks(21)).toHaveLength(21);
  });

  test('are steered apart, exactly, while the PHC runs free', () => {
    const { lab, host, phc } = oneHost({ eth0: { phc: { frequency: '100ppm', vclocks: 2 } } });
    const [first, second] = [host.openPhc(1), host.openPhc(2)];
    host.clockAdjtime(first, frequencyTimex(-100_000));
    host.clockSettime(second, 5n);
    lab.advance('3650d');
    expect([first.gettime() - lab.nowNs, second.gettime() - lab.nowNs]).toEqual([
      -3_153_600_000n,
      31_536n * S + 5n,
    ]);
    expect(errnoOf(() => host.clockAdjtime(phc, frequencyTimex(1)))).toBe('EBUSY');
    phc.setVclocks(0);
    expect(errnoOf(() => host.clockAdjtime(phc, frequencyTimex(1)))).toBeUndefined();
  });

  test.each([false, true])(
    'give their time to sockets with BIND_PHC (free-running cycles: %s)',
    (freeRunningCycles) => {
      const nic = { phc: { vclocks: 1 }, override: { phc: { freeRunningCycles } } };
      const { lab, a, b, tx, rx } = udpPair({ nic });
      const flags = SOF.TX_HARDWARE | SOF.RX_HARDWARE | SOF.RAW_HARDWARE | SOF.BIND_PHC;
      for (const socket of [tx, rx]) {
        socket.setsockopt('SO_BINDTODEVICE', 'eth0');
        expect(errnoOf(() => socket.setsockopt('SO_TIMESTAMPING', { flags, bindPhc: 0 }))).toBe('EINVAL');
        socket.setsockopt('SO_TIMESTAMPING', { flags, bindPhc: 1 });
      }
      expect(errnoOf(() => a.clockAdjtime(a.openPhc(0), stepTimex(S)))).toBe(
        freeRunningCycles ? undefined : 'EBUSY',
      );
      a.clockSettime(a.openPhc(1), 100n * S);
      b.clockSettime(b.openPhc(1), 200n * S);
      send(tx);
      lab.advance('1ms');
      const stamps = [...drainErrors(tx), ...drain(rx)].map(({ timestamps }) => timestamps.hardware);
      expect(stamps).toEqual([100n * S + 1000n, 200n * S + 1500n]);
    },
  );
});

describe('clock-contended', () => {
  /** Plays turns such as `a5`, in which program a sets the frequency to 5 ppb, a second apart. */
  function findingsOf(turns, clock) {
    const { lab } = oneHost({ eth0: {} });
    const programs = { a: lab.attach('h', { name: 'a' }), b: lab.attach('h', { name: 'b' }) };
    for (const turn of turns.split(' ')) {
      const host = programs[turn[0]];
      if (turn === 'pause') lab.advance('60s');
      else if (turn === 'fault') lab.inject({ fault: 'step', clock, by: '1ms' });
      else if (turn.endsWith('exit')) host.exit();
      else
        host.clockAdjtime(
          clock === 'h' ? 'REALTIME' : host.openPhc(0),
          frequencyTimex(Number(turn.slice(1))),
        );
      lab.advance('1s');
    }
    return findingCodes(lab).includes('clock-contended');
  }

  test.each([
    ['two programs take turns', 'a1 b2 a3', true],
    ['the other has exited', 'a1 b2 b.exit a3', false],
    ['one writes back what it found', 'a1 b1 a2 b2 a3', false],
    ['the clock is handed over and back', 'a1 a2 b3 pause b4 a5 a6', false],
    ['a fault comes between', 'a1 fault b1 a2', false],
  ])('%s', (_, turns, raised) => {
    expect([findingsOf(turns, 'h'), findingsOf(turns, 'h.eth0')]).toEqual([raised, raised]);
  });
});
