import Type, { type Static } from 'typebox';
import type { Envelope } from '../analysis/history.js';
import type { TauPoint } from '../analysis/stability.js';
import { parseVersioned } from './versioned.js';

const Figure = Type.Union([Type.Number(), Type.Null()]);

const ClockReportSchema = Type.Object({
  maxAbsErrorNs: Type.Number({ description: 'The true peak, between samples too' }),
  maxAtS: Type.Number(),
  rmsErrorNs: Type.Number(),
  meanErrorNs: Type.Number(),
  samples: Type.Integer(),
  tausFromS: Type.Number({ description: 'Where the samples behind `taus` begin' }),
  taus: Type.Array(
    Type.Object({ tauS: Type.Number(), oadev: Figure, mdev: Figure, tdevNs: Figure, mtieNs: Figure }),
  ),
});

const VerdictSchema = Type.Object({
  expected: Type.String(),
  passed: Type.Boolean(),
  seen: Type.String(),
  atS: Type.Optional(Type.Number({ description: 'When it was seen, where that is one moment' })),
});

const ProgramReportSchema = Type.Object({
  host: Type.String(),
  index: Type.Integer(),
  command: Type.String(),
  log: Type.String({ description: "The log's file name" }),
  outcome: Type.Enum(['exited', 'signalled', 'stopped', 'not-started']),
  status: Type.Optional(Type.Integer()),
  signal: Type.Optional(Type.String()),
  startedAtS: Type.Optional(Type.Number()),
  endedAtS: Type.Optional(Type.Number()),
  passed: Type.Boolean(),
  lastLines: Type.Optional(Type.Array(Type.String(), { description: "The end of a failed program's log" })),
});

export const FindingSchema = Type.Object({
  code: Type.String(),
  host: Type.String(),
  program: Type.Optional(Type.String()),
  count: Type.Integer(),
  message: Type.String(),
  fix: Type.String(),
  firstAtS: Type.Number(),
  lastAtS: Type.Number(),
});

const FaultSchema = Type.Object({
  fault: Type.String(),
  target: Type.String(),
  startS: Type.Number(),
  endS: Type.Optional(Type.Number()),
  hits: Type.Integer(),
});

/** report.json. Within a version, fields are only ever added. Times are seconds since the lab began. */
export const ReportSchema = Type.Object(
  {
    version: Type.Literal(1),
    passed: Type.Boolean(),
    seed: Type.Integer(),
    end: Type.Enum(['finished', 'aborted', 'stalled']),
    problem: Type.Optional(Type.String({ description: 'Why the run did not finish' })),
    durationS: Type.Number(),
    settleS: Type.Number({ description: "Where the clocks' statistics begin" }),
    clocks: Type.Record(Type.String(), ClockReportSchema),
    expectations: Type.Array(VerdictSchema),
    programs: Type.Array(ProgramReportSchema),
    findings: Type.Array(FindingSchema),
    faults: Type.Array(FaultSchema),
  },
  { description: 'The report of one phclab run' },
);

export type Report = Static<typeof ReportSchema>;
export type ClockReport = Static<typeof ClockReportSchema>;
export type ProgramReport = Static<typeof ProgramReportSchema>;
/** How one expectation came out. */
export type Verdict = Static<typeof VerdictSchema>;

/** What the plots of one clock need beyond its `ClockReport`. */
export interface ClockSeries {
  readonly id: string;
  /** The whole run, `settle` included. */
  readonly errorNs: Envelope;
  /** After the 0.1 Hz low-pass filter: the curves that the G.8273.2 masks apply to. */
  readonly filteredTaus: TauPoint[];
}

/** Reads report.json. Throws an `InputError` if it is damaged or of a later version. */
export function parseReport(source: string | Uint8Array, name = 'report.json'): Report {
  return parseVersioned(ReportSchema, 'report', source, name);
}
