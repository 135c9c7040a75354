import { DateTime } from 'luxon';
import { InputError } from '../../sim/input-error.js';
import { NS_PER_MS } from '../../sim/units.js';
import { Parsed } from '../../sim/validate.js';

/** No date is longer, and the patterns below stay quick within it. */
const LONGEST_DATE = 100;
const FRACTION = /(?<=:\d\d)[.,](\d{1,9})/;
const UTC = { zone: 'utc', locale: 'en-US' };
const DAY_FORMATS = [
  'yyyy/M/d',
  'yyyy-M-d',
  'yyyy.M.d',
  'd MMM yyyy',
  'd MMMM yyyy',
  'd-MMM-yyyy',
  'MMM d, yyyy',
  'MMMM d, yyyy',
  'MMM d yyyy',
  'MMMM d yyyy',
];
const FORMATS = DAY_FORMATS.flatMap((day) =>
  ['', ' H:mm', ' H:mm:ss', ' h:mm a', ' h:mm:ss a'].map((time) => day + time),
);

function* readings(text: string): Generator<DateTime> {
  yield DateTime.fromISO(text, UTC);
  yield DateTime.fromSQL(text, UTC);
  yield DateTime.fromRFC2822(text, UTC);
  for (const format of FORMATS) yield DateTime.fromFormat(text.replace(/\s*(UTC|GMT|Z)$/i, ''), format, UTC);
}

const refusal = (value: string, problem: string): InputError =>
  new InputError(`"${value}" ${problem}; write it as in 2026-01-31T12:00:00Z`);

/** A date and time as nanoseconds since 1970. With no zone it is UTC. */
export function startUtcNs(value: string): bigint {
  // luxon stops at milliseconds, so the fraction is read here.
  const [, digits = ''] = FRACTION.exec(value) ?? [];
  const text = value.trim().replace(FRACTION, '');
  if (text.length > LONGEST_DATE) throw refusal(`${text.slice(0, LONGEST_DATE)}…`, 'is not a date');
  // A time of day alone would mean today, and so a different lab each day.
  for (const date of /^\d{4}-|\d{4}.*\D|\D.*\d{4}/.test(text) ? readings(text) : []) {
    if (!date.isValid) continue;
    if (date.year < 1972 || date.year > 2200) throw new InputError(`must be from 1972 to 2200, not ${value}`);
    return BigInt(date.toMillis()) * NS_PER_MS + BigInt(digits.padEnd(9, '0'));
  }
  const problem = /^\d\d?[./-]\d\d?[./-]\d{2,4}\b/.test(text)
    ? 'leaves open which is the day and which the month'
    : 'is not a date';
  throw refusal(value, problem);
}

export const StartTime = Parsed(
  { type: 'string', description: 'True UTC at time zero, such as 2026-01-01T00:00:00Z' },
  startUtcNs,
);
