import type { ResultOf } from '../../src/server/calls/index.js';

export type ClockStatus = ResultOf<'clocks.get'>;
export type LabTime = ResultOf<'time.get'>;

const TIMEOUT_MS = 5000;

/** With a token, the cookie that the page came with lets these through. */
export async function get<T>(path: string): Promise<T> {
  const response = await fetch(path, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) throw new Error(`${path}: HTTP ${response.status}`);
  return (await response.json()) as T;
}
