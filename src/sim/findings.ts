import { FINDING_FIXES, type FindingCode } from './finding-codes.js';
import { Signal } from './signal.js';
import type { Timeline } from './timeline.js';

export interface Finding {
  readonly code: FindingCode;
  readonly host: string;
  /** The program that met it, where there is one. */
  readonly program?: string;
  count: number;
  readonly message: string;
  readonly fix: string;
  /** Seconds since the lab began. */
  readonly firstAtS: number;
  lastAtS: number;
}

/** Past this many distinct messages for one code on one host, the rest are counted together. */
const MAX_MESSAGES = 16;
const OTHERS = 'More of the same kind, with other details.';

/** What the lab noticed going wrong, counted. A message names the cause and holds nothing that varies by packet. */
export class Findings {
  /** Fires at each occurrence, with the entry that counts it. */
  readonly raised = new Signal<Finding>();
  readonly #groups = new Map<string, Map<string, Finding>>();

  constructor(private readonly timeline: Timeline) {}

  raise(code: FindingCode, host: string, message: string, program?: string): void {
    const groupKey = `${code} ${host}`;
    let group = this.#groups.get(groupKey);
    if (!group) this.#groups.set(groupKey, (group = new Map<string, Finding>()));
    let key = `${program ?? ''}\n${message}`;
    if (group.size >= MAX_MESSAGES && !group.has(key)) [key, message, program] = [OTHERS, OTHERS, undefined];

    const nowS = Number(this.timeline.nowNs) / 1e9;
    let finding = group.get(key);
    if (!finding) {
      finding = {
        code,
        host,
        program,
        count: 0,
        message,
        fix: FINDING_FIXES[code],
        firstAtS: nowS,
        lastAtS: nowS,
      };
      group.set(key, finding);
    }
    finding.count++;
    finding.lastAtS = nowS;
    this.raised.emit(finding);
  }

  /** In order of first occurrence. */
  list(): Finding[] {
    return [...this.#groups.values()]
      .flatMap((group) => [...group.values()].map((finding) => ({ ...finding })))
      .sort((a, b) => a.firstAtS - b.firstAtS);
  }
}
