import { expect } from 'vitest';
import { findingCodes } from '../support/lab.js';
import { compileC, scratchFolder, testWith } from '../support/programs.js';
import { command, runVirtual } from '../support/virtual.js';
import { casesIn } from './cases.js';

const SOURCE = 'test/abi/programs/phc.c';
const cases = casesIn(SOURCE);

testWith()('a C program finds the PTP ioctls and sysfs files as the headers describe them', async () => {
  const program = compileC(SOURCE, scratchFolder());
  const nics = { eth0: {}, eth1: { profile: 'i210' }, eth2: {} };
  const { lab, log } = await runVirtual({
    version: 1,
    hosts: Object.fromEntries(cases.map((name) => [name, { nics, run: [command(program, name)] }])),
    wires: cases.map((name) => ({ from: `${name}.eth0/SDP0`, to: `${name}.eth0/SDP1` })),
    events: cases.map((name) => ({ fault: 'slow-phc-read', clock: `${name}.eth2`, by: '3ms' })),
  });
  for (const name of cases) expect(log(name), name).toBe('ok\n');
  expect(findingCodes(lab)).toEqual(['injected-fault']);
});
