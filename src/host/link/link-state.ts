/** RFC 2863's states, each at the index that is Linux's number for it. */
export const OPERSTATES = [
  'UNKNOWN',
  'NOTPRESENT',
  'DOWN',
  'LOWERLAYERDOWN',
  'TESTING',
  'DORMANT',
  'UP',
] as const;
export type Operstate = (typeof OPERSTATES)[number];

/** `IF_LINK_MODE_*`, each at the index that is its number. */
export const LINK_MODES = ['default', 'dormant', 'testing'] as const;
export type LinkMode = (typeof LINK_MODES)[number];

const STATE_WITH_CARRIER = { default: 'UP', dormant: 'DORMANT', testing: 'TESTING' } as const;

/** For each state that a program may ask for, the states that it can be reached from. */
const MOVES: Partial<Record<Operstate, Operstate[]>> = {
  UP: ['DORMANT', 'TESTING', 'UNKNOWN'],
  DORMANT: ['UP', 'UNKNOWN'],
  TESTING: ['UP', 'UNKNOWN'],
};

/** An interface's operational state: what its driver reports, and what programs make of that. */
export class LinkState {
  /** Under `dormant` or `testing`, a carrier leads to that state until a program says UP. */
  mode: LinkMode = 'default';
  #reported: Operstate;
  #operstate: Operstate;

  constructor(reported: Operstate) {
    this.#operstate = this.#reported = reported;
  }

  get operstate(): Operstate {
    return this.#operstate;
  }

  /** The driver's own word. */
  get reported(): Operstate {
    return this.#reported;
  }

  report(state: Operstate): void {
    if (state === this.#reported) return;
    this.#reported = state;
    this.#operstate = state === 'UP' ? STATE_WITH_CARRIER[this.mode] : state;
  }

  /** Like Linux, it ignores a move that is not allowed. */
  request(state: Operstate): void {
    const held = this.#reported === 'DORMANT' || this.#reported === 'TESTING';
    if (!held && MOVES[state]?.includes(this.#operstate)) this.#operstate = state;
  }
}
