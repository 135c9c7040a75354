import type { Phc } from '../phc/phc.js';
import type { Timex, TimexResult } from '../phc/timex.js';
import { SysError } from '../sim/errno.js';
import { type Caller, OpenFile } from './file.js';
import type { Kernel } from './kernel.js';

/** `struct ptp_clock_caps`. */
export interface PhcCapabilities {
  readonly maxAdjPpb: number;
}

/** An open `/dev/ptpN`. Pass it to `Host.clockGettime` and its kin as the clock. */
export class PhcFile extends OpenFile {
  readonly #kernel: Kernel;
  readonly #caller: Caller;
  readonly #phc: Phc;

  constructor(
    kernel: Kernel,
    caller: Caller,
    readonly index: number,
    readonly writable: boolean,
  ) {
    super();
    const phc = kernel.phcs[index];
    if (!phc) throw new SysError('ENOENT', `host ${kernel.name} has no /dev/ptp${index}`);
    this.#kernel = kernel;
    this.#caller = caller;
    this.#phc = phc;
  }

  /** `PTP_CLOCK_GETCAPS`. */
  getCaps(): PhcCapabilities {
    this.checkOpen();
    return { maxAdjPpb: this.#phc.features.maxAdjPpb };
  }

  gettime(): bigint {
    this.checkOpen();
    return this.#phc.read();
  }

  settime(ns: bigint): void {
    this.#checkWritable();
    this.#phc.settime(ns);
    this.#kernel.steered(this.#phc, this.#caller);
  }

  adjtime(request: Timex): TimexResult {
    if (request.modes === 0) this.checkOpen();
    else this.#checkWritable();
    const result = this.#phc.adjtime(request);
    if (request.modes !== 0) this.#kernel.steered(this.#phc, this.#caller);
    return result;
  }

  protected readiness(): number {
    return 0;
  }

  protected release(): void {
    // The clock outlives the file.
  }

  #checkWritable(): void {
    this.checkOpen();
    if (!this.writable) throw new SysError('EACCES', `/dev/ptp${this.index} is open read-only`);
  }
}
