import type { ReplayState } from './types.js';

export const NO_REPLAY: ReplayState = { sequence: 0n, bitmap: 0n, outSequence: 0n };

/** An SA's sequence numbers: the next to send, and RFC 4303's window over those received. */
export class ReplayWindow {
  constructor(
    readonly size: number,
    readonly esn: boolean,
    public state: ReplayState,
  ) {}

  /** Undefined once the numbers have run out, for they must not wrap. */
  nextOut(): bigint | undefined {
    const outSequence = this.state.outSequence + 1n;
    if (outSequence >> (this.esn ? 64n : 32n) !== 0n) return undefined;
    this.state = { ...this.state, outSequence };
    return outSequence;
  }

  /** The full number for the 32 bits on the wire. With ESN, one left of the window is taken to be from the next 2^32. */
  expand(low: number): bigint {
    if (!this.esn) return BigInt(low);
    const bottom = this.state.sequence - BigInt(this.size) + 1n;
    return bottom + BigInt.asUintN(32, BigInt(low) - bottom);
  }

  /** Which of an SA's drop counts a number falls under, if it must be refused. */
  refusal(sequence: bigint): 'replayWindow' | 'replay' | undefined {
    const behind = this.state.sequence - sequence;
    if (this.size === 0 || behind < 0n) return undefined;
    if (sequence <= 0n || behind >= this.size) return 'replayWindow';
    return (this.state.bitmap >> behind) & 1n ? 'replay' : undefined;
  }

  /** Only for a packet that has proved authentic. With no window, Linux keeps no record. */
  accept(sequence: bigint): void {
    if (this.size === 0) return;
    const { bitmap } = this.state;
    const ahead = sequence - this.state.sequence;
    if (ahead <= 0n) this.state = { ...this.state, bitmap: bitmap | (1n << -ahead) };
    else
      this.state = {
        ...this.state,
        sequence,
        bitmap: ahead < this.size ? BigInt.asUintN(this.size, (bitmap << ahead) | 1n) : 1n,
      };
  }
}
