import Type, { type Static } from 'typebox';
import { validate } from '../sim/validate.js';
import type { Check, CheckContext } from './checks/check.js';
import { clockCheck, ClockExpectation } from './checks/clock.js';
import { findingCheck, FindingExpectation } from './checks/finding.js';
import { logCheck, LogExpectation } from './checks/log.js';
import { exitCheck, ExitExpectation } from './checks/program.js';

/** An entry of a scenario's `expect`. Which of `clock`, `finding`, `log` and `exit` it has tells its kind. */
export const ExpectationSchema = Type.Union([
  ClockExpectation,
  FindingExpectation,
  LogExpectation,
  ExitExpectation,
]);
export type Expectation = Static<typeof ExpectationSchema>;

/** Throws an `InputError` for an expectation that makes no sense in this lab. */
export function planCheck(given: Expectation, context: CheckContext): Check {
  const spec = validate(ExpectationSchema, given);
  if ('clock' in spec) return clockCheck(spec, context);
  if ('finding' in spec) return findingCheck(spec, context);
  return 'log' in spec ? logCheck(spec, context) : exitCheck(spec, context);
}
