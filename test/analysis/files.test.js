import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { analyze } from '../../src/analysis/analyze.js';
import { readCsv } from '../../src/analysis/read/csv.js';
import { readLinuxptpLog } from '../../src/analysis/read/linuxptp-log.js';
import { workspace } from '../support/cli.js';
import { nistPhaseNs } from '../support/series.js';

const NIST_CSV = `time_s,error_ns\n${nistPhaseNs()
  .map((errorNs, at) => `${at},${errorNs}\n`)
  .join('')}`;
const columns = ({ recordings }) => recordings.map(({ name, timesS, errorsNs }) => [name, timesS, errorsNs]);

describe('phclab analyze', () => {
  test("gives NIST's figures, from a file saved as UTF-16 and gzipped too", async () => {
    const saved = gzipSync(Buffer.from(`\ufeff${NIST_CSV.replaceAll('\n', '\r\n')}`, 'utf16le'));
    const { phclab } = workspace({ 'clean.csv': NIST_CSV, 'saved.csv.gz': saved });
    const result = JSON.parse((await phclab('analyze', 'clean.csv', '--json')).stdout);
    expect(result).toMatchObject({
      samples: 1001,
      intervalS: 1,
      gaps: [],
      notes: [],
      g8273: { classes: [] },
    });
    expect(result.taus.find(({ tauS }) => tauS === 10).mdev).toBeCloseTo(0.06172376, 8);
    expect((await phclab('analyze', 'saved.csv.gz')).stdout).toMatch(/10 s +9.160e-2 +6.172e-2 +356.362 ms/);
  });

  test('names the file and line of bad input', async () => {
    const { phclab } = workspace({ 'bad.csv': 'time_s,error_ns\n0,1\n1,x\n' });
    expect(await phclab('analyze', 'bad.csv')).toMatchObject({
      status: 2,
      stderr: 'phclab: bad.csv: line 3: error_ns is "x", which is not a number\n',
    });
  });
});

describe('CSV', () => {
  test.each([
    'time_s,error_ns\n0,-1250.5\n0.5,3',
    'Time error, rack 3\n\n# Time (s) , Error [µs]\n0 , −1.2505\n,\n# restart\n.5,3e-3\n',
    'sep=;\nerror_ns;time_s;\n-1.250,5;0;\n3;0,5;\n',
    '"time_ms","note","offsetNs","delay_ns"\n"0","two\nlines, ""quoted""","-1,250.5",7\n500,19" rack,+3,7',
    'time_s\terror_ns\n0\t-1\u202f250,5\ntime_s\terror_ns\n0,5\t3\nTotal\t9',
    '  time_s   error_ns\n  0.5  3\n  0  -1250.5\n  0.5  3',
    '```csv\ntime_s,error_ns\ns,[ns]\n0 s,-1.2505 µs\n500ms,3\n```',
    'timestamp,error_ns\n1970-01-01T01:00:00+01:00,-1250.5\n1970-01-01 00:00:00.5,3',
  ])('%j reads as the clean file does', (text) => {
    expect(columns(readCsv(text))).toEqual([['error', [0, 0.5], [expect.closeTo(-1250.5), 3]]]);
  });

  test('holds several clocks, by row or by column', () => {
    const expected = (...names) => names.map((name, at) => [name, [0], [at + 1]]);
    expect(columns(readCsv('time_s,clock,error_ns\n0,a,1\n0,b,2'))).toEqual(expected('a', 'b'));
    expect(columns(readCsv('time_s,a_te_ns,b_te_ns\n0,1,2'))).toEqual(expected('a_te_ns', 'b_te_ns'));
  });

  test.each([
    ['time_s;error_ns\n0;1.234', 'line 2: "1.234" is ambiguous'],
    ['time_s,error_ns\n0,"1,234"', 'line 2: "1,234" is ambiguous'],
    ['time_s;error_ns\n0;1,5\n1;2.5', 'line 3: error_ns is "2.5"'],
    ['time_s,error_ns\n0,1,5', 'line 2 has 3 cells'],
    ['time_s,error_ns\n0,1\nl,2\n2,3', 'line 3: time_s is "l"'],
    ['time_s,error_ns\n0,1\n0,2', 'lines 2 and 3 give two errors'],
    ['time_s,error_ns\n0,"1\n1,2', 'line 2 opens a quote'],
    ['time_s,error_ns\n#VALUE!,1\n1,2', 'line 2: time_s is "#VALUE!"'],
    ['time_s,error_ns\ns,ms\n1,2', 'line 2: time_s is "s"'],
    ['time_s,clock,error_ns\n0,caf\ufffd,1', 'save the file as UTF-8'],
    ['time_s,error\n0,1', '"error" has no unit'],
    ['time,error_ns\n0,1', '"time" holds numbers and has no unit'],
    ['time_s,error_ns,error_ns\n0,1,2', 'names a column twice'],
    ['0,1\n1,2', 'has no header such as time_s,error_ns'],
    ['time_s,error_ns\n', 'no samples'],
  ])('%j is refused', (text, message) => {
    expect(() => readCsv(text)).toThrow(message);
  });

  test('a very long cell is refused in one pass', () => {
    expect(() => readCsv(`time_s,error_ns\n0,${'1'.repeat(500_000)}?`)).toThrow('which is not a number');
  });

  test('names clocks that look alike', () => {
    expect(readCsv('time_s,clock,error_ns\n0,gm,1\n1,GM,2').notes).toEqual([
      expect.stringContaining('look alike'),
    ]);
  });

  test('takes the decimal mark that it is told', () => {
    const read = (mark) => readCsv('time_s;error_ns\n0;1.234', mark).recordings[0].errorsNs;
    expect([read('.'), read(',')]).toEqual([[1.234], [1234]]);
  });
});

describe('logs', () => {
  const ptp4l = (offset, state = 2) =>
    `master offset ${String(offset).padStart(10)} s${state} freq   -2210 path delay       512`;
  const phc2sys = (offset) =>
    `CLOCK_REALTIME phc offset ${String(offset).padStart(9)} s2 freq  +31 delay    900`;

  test.each([
    ['PROGRAM[TIME]: MESSAGE'],
    ['Mar  1 10:00:00 box PROGRAM: [TIME] MESSAGE'],
    ['2026-03-01T10:00:00.123+01:00 box PROGRAM[812]: [TIME] MESSAGE'],
    [
      'Mar 01 10:00:00 box PROGRAM[812]: PROGRAM[TIME]: MESSAGE\nMar 01 10:00:00 box PROGRAM[812]: [TIME] MESSAGE',
    ],
    ['[   99.123456] box PROGRAM[812]: [TIME] MESSAGE'],
    ['[TIME] MESSAGE'],
    ['{"_PID":"812","MESSAGE":"[TIME] MESSAGE"}'],
  ])('%j', (form) => {
    const line = (program, time, message) =>
      form
        .replaceAll('PROGRAM', program)
        .replaceAll('TIME', time)
        .replace(/MESSAGE(?!":)/g, message);
    const text = [
      line('ptp4l', '9.500', 'port 1 (eth0): UNCALIBRATED to SLAVE on MASTER_CLOCK_SELECTED'),
      line('ptp4l', '10.001', ptp4l(-12)),
      line('phc2sys', '10.300', phc2sys(40)),
      line('ptp4l', '11.001', ptp4l(7, 3)),
      line('ptp4l', '11.200', `[b.config:6] ${ptp4l(5)}`),
    ].join('\n');
    expect(columns(readLinuxptpLog(text))).toEqual([
      ['ptp4l', [10.001, 11.001], [-12, 7]],
      ['phc2sys CLOCK_REALTIME', [10.3], [40]],
      ['ptp4l [b.config:6]', [11.2], [5]],
    ]);
  });

  test('a restart goes on, and a reboot, another host and a cut line are named', () => {
    const line = (host, pid, timeS) => `Mar 1 10:00:00 ${host} ptp4l[${pid}]: [${timeS}.000] ${ptp4l(pid)}`;
    const lines = [
      line('a', 1, 50),
      line('b', 7, 50),
      line('a', 2, 60),
      line('a', 1, 5),
      line('a', 1, 6).slice(0, 55),
    ];
    const file = readLinuxptpLog(lines.join('\n'));
    expect(columns(file)).toEqual([
      ['a ptp4l', [50, 60], [1, 2]],
      ['a ptp4l #2', [5], [1]],
      ['b ptp4l', [50], [7]],
    ]);
    expect(file.notes.join('\n')).toMatch(/cut short.*line 5[^]*Time goes back.*line 4/);
  });

  test('samples before the first lock are left out, unless asked for', () => {
    const text = [0, 1, 2, 0, 2]
      .map((state, at) => `ptp4l[${at + 1}.000]: ${ptp4l(100 - at, state)}`)
      .join('\n');
    const [recording] = readLinuxptpLog(text).recordings;
    expect(analyze(recording)).toMatchObject({
      samples: 3,
      maxAbsErrorNs: 98,
      notes: [expect.stringContaining('2 unlocked')],
    });
    expect(analyze(recording, { fromS: 0 })).toMatchObject({ samples: 5, notes: [] });
  });

  test('summary lines give max and RMS, and say how to get the rest', () => {
    const text =
      'ptp4l[1.000]: rms    1 max    3 freq  -5 +/-   2\nptp4l[2.000]: rms    7 max   11 freq  -5 +/-   2';
    expect(analyze(readLinuxptpLog(text).recordings[0])).toMatchObject({
      maxAbsErrorNs: 11,
      rmsErrorNs: 5,
      meanErrorNs: null,
      taus: [],
      notes: [expect.stringContaining('summary_interval')],
    });
  });
});

describe('spacing', () => {
  const ramp = (timesS) => analyze({ name: 'a', timesS, errorsNs: timesS.map((timeS) => timeS * 16) });
  const count = (length) => [...Array(length).keys()];

  test('a gap is named and not closed up, however long', () => {
    const { gaps, taus, notes } = ramp([...count(20), ...count(20).map((at) => 25 + at), 1e12]);
    expect(gaps[0]).toEqual({ fromS: 19, untilS: 25, missing: 5 });
    expect(notes).toEqual([expect.stringContaining('2 gaps')]);
    expect(taus).toMatchObject([1, 2, 5, 10].map((tauS) => ({ tauS, oadev: 0, mtieNs: 16 * tauS })));
  });

  test('millisecond stamps of 16 a second, on a clock that drifts, are even', () => {
    const timesS = count(5000).map((at) => Math.floor(at * 62.5 * 1.0003) / 1000);
    expect(ramp(timesS)).toMatchObject({ intervalS: 0.0625, gaps: [], notes: [] });
  });

  test('uneven samples get a summary and no taus', () => {
    const timesS = count(30).map((at) => at + [0, 0.4, 0.8][at % 3] - 0.4 * (at % 2));
    expect(ramp(timesS)).toMatchObject({
      samples: 30,
      taus: [],
      notes: expect.arrayContaining([expect.stringContaining('too uneven')]),
    });
  });
});
