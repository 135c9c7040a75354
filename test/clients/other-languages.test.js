import { expect } from 'vitest';
import { compileC, projectPath, PYTHON, scratchFolder, start, testWith } from '../support/programs.js';
import { serve } from '../support/server.js';
import { outputOf } from '../support/service.js';
import { runVirtual } from '../support/virtual.js';
import { B, pairScenario } from '../support/lab.js';

testWith(PYTHON)('the Python example measures the link over WebSocket', async () => {
  const { url } = await serve(pairScenario(), { paused: false });
  const output = await outputOf(
    start([PYTHON, projectPath('clients/examples/one_way_delay.py'), `${url.replace('http', 'ws')}/v1/ws`]),
  );
  expect(output).toBe([0, 1, 2].map((id) => `datagram ${id} took 500 ns\n`).join(''));
});

testWith()('the C example prints the time at which each frame really left', async () => {
  const program = compileC('clients/examples/timestamping.c', scratchFolder(), '-Wextra');
  const expected = [];
  const before = (lab) =>
    lab.nics.get('a.eth0').tap.on(({ frame, direction }) => {
      if (direction === 'out' && frame.bytes.includes('hello'))
        expected.push(
          `datagram ${expected.length} left at ${`${lab.sim.trueTaiNs}`.replace(/\d{9}$/, '.$&')}\n`,
        );
    });
  const { log } = await runVirtual(pairScenario({ a: { run: [`${program} eth0 ${B}`] } }), { before });
  expect([log('a', 0), expected.length]).toEqual([expected.join(''), 3]);
});
