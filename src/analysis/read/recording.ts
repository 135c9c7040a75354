/** One clock's errors as a file gives them: in order of time, but not always evenly spaced. */
export interface Recording {
  readonly name: string;
  readonly timesS: number[];
  readonly errorsNs: number[];
  /** When the servo that logged them first locked, if it began unlocked. */
  readonly lockedAtS?: number;
  /** For a log of summaries: the RMS of each stretch, whose largest size is then in `errorsNs`. */
  readonly rmsNs?: number[];
}

export interface RecordedFile {
  readonly recordings: Recording[];
  /** What was left out or assumed, for the reader of the result. */
  readonly notes: string[];
}

/** As in "line 7" or "3 lines, from line 7". */
export const linesText = (lines: readonly number[]): string =>
  lines.length === 1 ? `line ${lines[0]}` : `${lines.length} lines, from line ${lines[0]}`;
