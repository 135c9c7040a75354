import Type, { type Static } from 'typebox';
import { FINDING_FIXES, type FindingCode } from '../../sim/finding-codes.js';
import type { Finding } from '../../sim/findings.js';
import { inField, lookUp } from '../../sim/input-error.js';
import { Fields } from '../../sim/validate.js';
import { type Check, type CheckContext, timeText, Window, WINDOW_FIELDS } from './check.js';

export const FindingExpectation = Fields(
  {
    finding: Type.Enum([...(Object.keys(FINDING_FIXES) as FindingCode[]), 'any'], {
      title: 'finding',
      description: '"any" is every kind but injected-fault',
    }),
    host: Type.Optional(Type.String()),
    present: Type.Optional(Type.Boolean({ default: true })),
    ...WINDOW_FIELDS,
  },
  'A finding that must, or must not, be raised',
);

export function findingCheck(spec: Static<typeof FindingExpectation>, context: CheckContext): Check {
  const { finding: code, host, present = true } = spec;
  const { lab, sampler } = context;
  if (host !== undefined) inField(['host'], () => lookUp('host', host, lab.kernels));
  const window = new Window(spec, context);
  let first: { finding: Finding; atNs: number } | undefined;
  let earlyAtNs: number | undefined;

  const note = (finding: Finding): void => {
    if (first || (code === 'any' ? finding.code === 'injected-fault' : finding.code !== code)) return;
    if (host !== undefined && finding.host !== host) return;
    const atNs = Math.round(finding.lastAtS * 1e9);
    if (window.has(atNs)) first = { finding, atNs };
    else if (atNs < window.fromNs) earlyAtNs ??= atNs;
  };
  const what = code === 'any' ? 'finding' : `${code} finding`;
  const expected = `${present ? 'some' : 'no'} ${what}${host === undefined ? '' : ` on ${host}`}`;

  return {
    start() {
      lab.findings().forEach(note);
      sampler.untilStopped(lab.sim.findings.raised.on(note));
    },
    verdicts: () => [
      window.verdict(expected, () => {
        if (!first) {
          const early =
            earlyAtNs === undefined ? '' : `, but for one at ${timeText(earlyAtNs)}, ${window.tooEarly}`;
          return { passed: !present, seen: `none${early}` };
        }
        const { finding, atNs } = first;
        const seen = `${finding.code} on ${finding.host} at ${timeText(atNs)}: ${finding.message}`;
        return { passed: present, seen, atS: atNs / 1e9 };
      }),
    ],
  };
}
