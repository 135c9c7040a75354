// A process that runs a sweep's cases one after another. A run blocks its thread on its programs, and a crash
// must cost one case only, so each core gets a process.
import { failures } from '../lab/failures.js';
import type { Scenario } from '../lab/scenario.js';
import { InputError } from '../sim/input-error.js';
import { type RunOptions, runScenario } from './run-scenario.js';

export interface CaseRequest {
  readonly scenario: Scenario;
  readonly options: RunOptions;
}

/** Why the case failed; empty if it passed. */
export type CaseReply = string[];

const MAX_FAILURES = 10;
const controller = new AbortController();
// Whether the sweep stopped or died, this ends the programs and then leaves nothing to wait for.
process.on('disconnect', () => controller.abort());

async function runCase({ scenario, options }: CaseRequest): Promise<CaseReply> {
  try {
    return failures(await runScenario(scenario, { ...options, signal: controller.signal })).slice(
      0,
      MAX_FAILURES,
    );
  } catch (error) {
    if (error instanceof InputError) return [error.message];
    throw error;
  }
}

process.on('message', (request: CaseRequest) => {
  void runCase(request).then((reply) => process.connected && process.send?.(reply));
});
