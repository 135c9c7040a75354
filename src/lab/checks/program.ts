import Type, { type Static } from 'typebox';
import { inField, InputError, lookUp } from '../../sim/input-error.js';
import { Fields } from '../../sim/validate.js';
import { type Check, type CheckContext, type ProgramRun, timeText } from './check.js';

export const PROGRAM_FIELDS = {
  host: Type.String(),
  program: Type.Optional(Type.Integer({ minimum: 0, description: "Its place in the host's run, from 0" })),
};

export const ExitExpectation = Fields(
  {
    exit: Type.Union([Type.Integer({ minimum: 0, maximum: 255 }), Type.Enum(['running'], { title: 'exit' })]),
    ...PROGRAM_FIELDS,
  },
  'How a program must end: with this status, or still running',
);

/** The places in a host's `run` that an expectation is about. */
export function programIndices(
  { host, program }: { host: string; program?: number },
  { lab, logFolder }: CheckContext,
): number[] {
  inField(['host'], () => lookUp('host', host, lab.kernels));
  const indices = [...(lab.scenario.hosts[host]?.run ?? []).keys()];
  if (indices.length === 0) throw new InputError(`${host} runs no program`, ['host']);
  if (program !== undefined && program >= indices.length)
    throw new InputError(`must be at most ${indices.length - 1}, the last program of ${host}`, ['program']);
  if (logFolder === undefined) throw new InputError('is about a program, and only runScenario starts those');
  return program === undefined ? indices : [program];
}

/** As in "exited with status 3 at 12 s". */
export function describeEnd({ outcome, status, signal, endedAtS }: ProgramRun): string {
  const when = endedAtS === undefined ? '' : ` at ${timeText(endedAtS * 1e9)}`;
  return {
    exited: `exited with status ${status}${when}`,
    signalled: `was killed by ${signal}${when}`,
    stopped: 'was still running at the end',
    'not-started': 'had not started by the end',
  }[outcome];
}

export function exitCheck(spec: Static<typeof ExitExpectation>, context: CheckContext): Check {
  const { host, exit } = spec;
  const [index = 0, ...others] = programIndices(spec, context);
  if (others.length > 0)
    throw new InputError(`needs program, to say which of the ${others.length + 1} programs of ${host}`);
  const expected = `${host}.${index} ${exit === 'running' ? 'runs to the end' : `exits with status ${exit}`}`;
  return {
    judges: { host, index },
    verdicts(programs) {
      const run = programs.find((program) => program.host === host && program.index === index);
      if (!run) return [{ expected, passed: false, seen: 'it did not run' }];
      const passed =
        exit === 'running' ? run.outcome === 'stopped' : run.outcome === 'exited' && run.status === exit;
      return [{ expected, passed, seen: `it ${describeEnd(run)}`, atS: run.endedAtS }];
    },
  };
}
