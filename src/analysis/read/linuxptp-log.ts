import { InputError } from '../../sim/input-error.js';
import { linesText, type RecordedFile } from './recording.js';

// Each pattern finds a message wherever it stands in the line, since syslog and the journal put their own
// fields around it.
const OFFSET = /\boffset\s+([-+−]?\d+)\s+s(\d)\s+freq\b/;
const SUMMARY = /\brms\s+(\d+)\s+max\s+(\d+)\s+freq\b/;
const DAMAGED = /\b(?:master|phc|sys|pps)\s+off/;
/** linuxptp's own stamp: CLOCK_MONOTONIC to the millisecond. */
const LAST_STAMP = /^(.*)\[\s*(\d+\.\d{3})\]:?(.*)$/s;
const SYSLOG_SOURCE = /(\S+) (?:ptp4l|phc2sys|ts2phc)(?:\[(\d+)\])?: /;
const PROGRAM = /(ptp4l|phc2sys|ts2phc)(?:\[\d+\])?:?\s*$/;
const SOURCE_WORD = /(?:^|\s)(master|phc|sys|pps)$/;
/** No real prefix is longer, and the patterns above stay quick within it. */
const LONGEST_PREFIX = 400;
const LOCKED = 2;

/** What one process logged about one clock, until its time went back. */
interface Stretch {
  readonly host: string;
  readonly name: string;
  readonly firstLine: number;
  readonly timesS: number[];
  readonly errorsNs: number[];
  readonly rmsNs?: number[];
  lockedAtS?: number;
}

export const isLinuxptpLog = (text: string): boolean =>
  OFFSET.test(text) || SUMMARY.test(text) || /\b(?:ptp4l|phc2sys)(?:\[[\d.]+\])?: /.test(text);

/** The program, then any message_tag and clock. */
function nameOf(before: string, label: string, isSummary: boolean): string {
  const [, source] = SOURCE_WORD.exec(label) ?? [];
  const guessed = source === 'master' || (isSummary && label === '') ? 'ptp4l' : source ? 'phc2sys' : '';
  return `${PROGRAM.exec(before)?.[1] ?? guessed} ${label.replace(SOURCE_WORD, '')}`.trim();
}

/** Reads the offsets that ptp4l, phc2sys and ts2phc log. */
export function readLinuxptpLog(text: string): RecordedFile {
  const stretches: Stretch[] = [];
  const open = new Map<string, Stretch>();
  const [damaged, repeats]: [number[], number[]] = [[], []];
  text.split('\n').forEach((line, at) => {
    const offset = OFFSET.exec(line);
    const message = offset ?? SUMMARY.exec(line);
    const stamp =
      message && LAST_STAMP.exec(line.slice(Math.max(message.index - LONGEST_PREFIX, 0), message.index));
    if (!message || !stamp) return void ((message || DAMAGED.test(line)) && damaged.push(at + 1));

    const [, before = '', time, label = ''] = stamp;
    const [, host = '', pid = ''] = SYSLOG_SOURCE.exec(before) ?? [];
    const name = nameOf(before, label.trim().replace(/\s+/g, ' '), !offset);
    const [timeS, errorNs] = [Number(time), Number(message[offset ? 1 : 2]?.replace('−', '-'))];
    const key = [host, pid, name, !offset].join('\n');
    let stretch = open.get(key);
    if (stretch && isRepeat(stretch, timeS, errorNs)) return void repeats.push(at + 1);
    if (!stretch || timeS < (stretch.timesS.at(-1) as number)) {
      stretch = { host, name, firstLine: at + 1, timesS: [], errorsNs: [], rmsNs: offset ? undefined : [] };
      open.set(key, stretch);
      stretches.push(stretch);
    }
    stretch.timesS.push(timeS);
    stretch.errorsNs.push(errorNs);
    stretch.rmsNs?.push(Number(message[1]));
    if (offset && Number(offset[2]) >= LOCKED) stretch.lockedAtS ??= timeS;
  });

  if (stretches.length === 0) {
    throw new InputError(
      damaged.length > 0
        ? `no offset line is whole and has linuxptp's [seconds] stamp (${linesText(damaged)})`
        : 'this log has no offset lines; only a clock that follows another logs them, at logging level 6',
    );
  }
  const notes = [
    'These are the offsets that the program measured, not true errors: it cannot see path asymmetry.',
  ];
  if (damaged.length > 0)
    notes.push(`Left out as cut short or without a [seconds] stamp: ${linesText(damaged)}.`);
  if (repeats.length > 0)
    notes.push(
      `Left out as repeats, which -m and syslog together put in the journal: ${linesText(repeats)}.`,
    );
  return { recordings: joined(stretches, notes), notes };
}

/** A copy that came by another route can arrive a few lines late. */
function isRepeat({ timesS, errorsNs }: Stretch, timeS: number, errorNs: number): boolean {
  for (
    let at = timesS.length - 1;
    at >= Math.max(timesS.length - 64, 0) && (timesS[at] as number) >= timeS;
    at--
  )
    if (timesS[at] === timeS && errorsNs[at] === errorNs) return true;
  return false;
}

/** A restarted program goes on with its series. A stretch that does not follow the one before is a new series. */
function joined(stretches: Stretch[], notes: string[]): Stretch[] {
  const manyHosts = new Set(stretches.map(({ host }) => host)).size > 1;
  const parts = new Map<string, Stretch[]>();
  const overlaps: number[] = [];
  for (const stretch of stretches) {
    const name = [manyHosts && stretch.host, stretch.name, stretch.rmsNs && 'summaries']
      .filter(Boolean)
      .join(' ');
    const earlier = parts.get(name) ?? [];
    parts.set(name, earlier);
    const last = earlier.at(-1);
    if (last && (last.timesS.at(-1) as number) < (stretch.timesS[0] as number)) {
      for (const column of ['timesS', 'errorsNs', 'rmsNs'] as const)
        for (const value of stretch[column] ?? []) last[column]?.push(value);
      last.lockedAtS ??= stretch.lockedAtS;
    } else {
      earlier.push({ ...stretch, name: last ? `${name} #${earlier.length + 1}` : name });
      if (last) overlaps.push(stretch.firstLine);
    }
  }
  if (overlaps.length > 0)
    notes.push(
      `Time goes back (a reboot, or a second program), so a new series starts: ${linesText(overlaps)}.`,
    );
  return [...parts.values()].flat();
}
