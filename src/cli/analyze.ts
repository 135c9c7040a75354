import { gunzipSync } from 'node:zlib';
import { type Command, Option } from 'commander';
import type { RecordedFile } from '../analysis/read/recording.js';
import { inField, InputError, lookUp } from '../sim/input-error.js';
import { decodeLoosely } from '../sim/text.js';
import { MAX_FILE_BYTES, readInput } from './read-file.js';
import { print } from './terminal.js';

interface AnalyzeFlags {
  readonly json?: boolean;
  readonly clock?: string;
  readonly from?: string;
  readonly until?: string;
  readonly decimal?: 'point' | 'comma';
}

export function addAnalyze(program: Command): void {
  program
    .command('analyze')
    .description('timing statistics of a CSV file, or of a ptp4l or phc2sys log')
    .argument('<file>', 'the file, or - for standard input')
    .option('--json', 'print JSON')
    .option('--clock <name>', 'only this series, of a file that has several')
    .option('--from <time>', "leave out what is earlier, by the file's own time")
    .option('--until <time>', 'leave out what is not earlier')
    .addOption(
      new Option('--decimal <mark>', "a CSV's decimal mark, where it is ambiguous").choices([
        'point',
        'comma',
      ]),
    )
    .action(analyzeFile);
}

async function analyzeFile(path: string, flags: AnalyzeFlags): Promise<void> {
  // Loaded here so that other commands start without them.
  const { analyze } = await import('../analysis/analyze.js');
  const { durationNs } = await import('../sim/units.js');
  const { analysisLines } = await import('./analyze-summary.js');

  const [fromS, untilS] = (['from', 'until'] as const).map((flag) => {
    const text = flags[flag];
    return text === undefined ? undefined : Number(inField([`--${flag}`], () => durationNs(text))) / 1e9;
  });
  const { recordings, notes } = await readRecordings(await readInput(path), flags).catch((error: unknown) => {
    throw error instanceof InputError ? new InputError(error.reason, [], path) : error;
  });
  const { clock } = flags;
  const byName = new Map(recordings.map((recording) => [recording.name, recording]));
  const chosen =
    clock === undefined ? recordings : [inField(['--clock'], () => lookUp('series', clock, byName))];
  const series = chosen.flatMap((recording) => analyze(recording, { fromS, untilS }) ?? []);
  const [first, second] = series;
  if (!first) {
    const { timesS = [] } = chosen[0] ?? {};
    const range = `${timesS[0]} s to ${timesS.at(-1)} s`;
    throw new InputError(`no sample is between --from and --until; its times run from ${range}`, [], path);
  }
  if (!flags.json) return print([...series.flatMap(analysisLines), ...notes.map((note) => `Note: ${note}`)]);
  const result = second ? { series, notes } : { ...first, notes: [...notes, ...first.notes] };
  console.log(JSON.stringify({ version: 1, ...result }, undefined, 2));
}

async function readRecordings(bytes: Buffer, { decimal }: AnalyzeFlags): Promise<RecordedFile> {
  const { readCsv } = await import('../analysis/read/csv.js');
  const { isLinuxptpLog, readLinuxptpLog } = await import('../analysis/read/linuxptp-log.js');
  if (bytes.toString('latin1', 0, 4) === 'PK\x03\x04')
    throw new InputError('is a spreadsheet or a zip archive; save the table as CSV');
  const text = decodeLoosely(unzipped(bytes));
  if (text.trim() === '') throw new InputError('is empty');
  return isLinuxptpLog(text)
    ? readLinuxptpLog(text)
    : readCsv(text, decimal && (decimal === 'comma' ? ',' : '.'));
}

/** Rotated logs are gzipped. */
function unzipped(bytes: Buffer): Buffer {
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b) return bytes;
  try {
    return gunzipSync(bytes, { maxOutputLength: MAX_FILE_BYTES });
  } catch {
    throw new InputError(`is a gzip file that is damaged, or holds more than ${MAX_FILE_BYTES >> 20} MiB`);
  }
}
