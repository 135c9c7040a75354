import { ADJ, ADJTIME, onlyReads, scaledPpmToPpb, STA, TIME, type Timex, type TimexResult } from './timex.js';

export const NOMINAL_TICK_US = 10_000;
const MAX_FREQ = 500 * 65536;
const MAX_ERROR_US = 16_000_000;
/** How fast `maxerror` grows, and how fast `adjtime` slews. */
const TOLERANCE_US_PER_S = 500;
const MAX_PHASE_NS = 500_000_000;
const MAX_TIME_CONSTANT = 10;
/** From the first interval between updates the FLL may run, and beyond the second it does. */
const FLL_INTERVAL_S = { lowest: 256, forced: 2048 };
/** The PLL's phase correction never quite ends; with this little left, the rest goes at once. */
const LAST_PHASE_NS = 1e-3;
const DAY_S = 86_400;

const clamp = (value: number, low: number, high: number): number => Math.min(Math.max(value, low), high);
/** Rounds towards zero, and never to -0. */
const whole = (value: number): number => Math.trunc(value) + 0;

/** The kernel's NTP variables: how `adjtimex` sets them, and what each second of CLOCK_REALTIME does to them. */
export class Ntp {
  #state: number = TIME.OK;
  #status: number = STA.UNSYNC;
  #freq = 0;
  #tick = NOMINAL_TICK_US;
  #maxerror = MAX_ERROR_US;
  #esterror = MAX_ERROR_US;
  #constant = 2;
  /** What the PLL has yet to slew. */
  #phaseNs = 0;
  /** What `adjtime` has yet to slew. */
  #singleShotUs = 0;
  /** What the clock gains from both in this second. */
  #slewNs = 0;
  #updatedAtS = 0;
  #leapAtS: number | undefined;

  constructor(public taiOffsetS: number) {}

  /** `tick` and `freq` together, in the unit of `freq`. */
  get totalFreq(): number {
    return this.#freq + ((this.#tick - NOMINAL_TICK_US) * 65536e6) / NOMINAL_TICK_US;
  }

  /** How much faster than its oscillator the clock runs in this second. */
  get adjustmentPpb(): number {
    const ppb = scaledPpmToPpb(this.totalFreq);
    // A second that gains is over sooner, so it takes a little more than the plain rate to gain it all.
    return ppb + ((1e9 + ppb) * this.#slewNs) / (1e9 - this.#slewNs);
  }

  /** What setting the clock does. As on Linux, a leap second that was armed is then missed. */
  clear(): void {
    this.#status |= STA.UNSYNC;
    this.#maxerror = this.#esterror = MAX_ERROR_US;
    this.#phaseNs = this.#singleShotUs = this.#slewNs = 0;
    this.#leapAtS = undefined;
  }

  /** Takes a request that has been checked, and gives the reply but for its time. */
  adjust(request: Timex, nowS: number): Omit<TimexResult, 'time'> {
    const { modes } = request;
    let offset = this.#singleShotUs;
    if (!(modes & ADJTIME)) {
      this.#set(request, nowS);
      offset = whole(this.#phaseNs / (this.#status & STA.NANO ? 1 : 1000));
    } else if (!onlyReads(modes)) {
      this.#singleShotUs = request.offset;
    }
    return {
      modes,
      offset,
      freq: whole(this.#freq),
      maxerror: this.#maxerror,
      esterror: this.#esterror,
      status: this.#status,
      constant: this.#constant,
      precision: 1,
      tolerance: MAX_FREQ,
      tick: this.#tick,
      tai: this.taiOffsetS,
      state: this.#status & STA.UNSYNC ? TIME.ERROR : this.#state,
    };
  }

  /** The first second after `nowS` that does more than `age`. */
  nextBusySecond(nowS: number): number | undefined {
    const slewing = this.#slewNs !== 0 || this.#phaseNs !== 0 || this.#singleShotUs !== 0;
    if (slewing || this.#nextState() !== this.#state) return nowS + 1;
    return this.#leapAtS !== undefined && this.#leapAtS > nowS ? this.#leapAtS : undefined;
  }

  /** This many seconds have begun. */
  age(seconds: number): void {
    this.#maxerror += seconds * TOLERANCE_US_PER_S;
    if (this.#maxerror <= MAX_ERROR_US) return;
    this.#maxerror = MAX_ERROR_US;
    this.#status |= STA.UNSYNC;
  }

  /** A busy second begins. Returns the seconds by which the clock leaps. */
  beginSecond(second: number): number {
    const pllNs =
      Math.abs(this.#phaseNs) < LAST_PHASE_NS ? this.#phaseNs : this.#phaseNs / 2 ** (2 + this.#constant);
    const singleShotUs = clamp(this.#singleShotUs, -TOLERANCE_US_PER_S, TOLERANCE_US_PER_S);
    this.#phaseNs -= pllNs;
    this.#singleShotUs -= singleShotUs;
    this.#slewNs = pllNs + 1000 * singleShotUs;

    const state = this.#nextState();
    if (state !== this.#state) {
      this.#state = state;
      const early = Number(state === TIME.DEL);
      const armed = state === TIME.INS || state === TIME.DEL;
      this.#leapAtS = armed ? second + DAY_S - ((second + early) % DAY_S) : undefined;
    } else if (second === this.#leapAtS) {
      const leapS = state === TIME.INS ? -1 : 1;
      this.#state = state === TIME.INS ? TIME.OOP : TIME.WAIT;
      this.#leapAtS = undefined;
      this.taiOffsetS -= leapS;
      return leapS;
    }
    return 0;
  }

  /** Where the leap flags take the state at the next second. */
  #nextState(): number {
    const [inserts, deletes] = [this.#status & STA.INS, this.#status & STA.DEL];
    switch (this.#state) {
      case TIME.OK:
        return inserts ? TIME.INS : deletes ? TIME.DEL : TIME.OK;
      case TIME.INS:
        return inserts ? TIME.INS : TIME.OK;
      case TIME.DEL:
        return deletes ? TIME.DEL : TIME.OK;
      case TIME.OOP:
        return TIME.WAIT;
      default:
        return inserts || deletes ? TIME.WAIT : TIME.OK;
    }
  }

  #set(request: Timex, nowS: number): void {
    const { modes, constant } = request;
    if (modes & ADJ.STATUS) this.#setStatus(request.status, nowS);
    if (modes & ADJ.NANO) this.#status |= STA.NANO;
    if (modes & ADJ.MICRO) this.#status &= ~STA.NANO;
    if (modes & ADJ.FREQUENCY) this.#freq = clamp(request.freq, -MAX_FREQ, MAX_FREQ);
    if (modes & ADJ.MAXERROR) this.#maxerror = clamp(request.maxerror, 0, MAX_ERROR_US);
    if (modes & ADJ.ESTERROR) this.#esterror = clamp(request.esterror, 0, MAX_ERROR_US);
    if (modes & ADJ.TIMECONST)
      this.#constant = Math.min(Math.max(constant, 0) + (this.#status & STA.NANO ? 0 : 4), MAX_TIME_CONSTANT);
    if (modes & ADJ.TAI && constant >= 0 && constant <= 100_000) this.taiOffsetS = constant;
    if (modes & ADJ.OFFSET && this.#status & STA.PLL) this.#updatePll(request.offset, nowS);
    if (modes & ADJ.TICK) this.#tick = request.tick;
  }

  #setStatus(status: number, nowS: number): void {
    if (this.#status & STA.PLL && !(status & STA.PLL)) {
      this.#state = TIME.OK;
      this.#status = 0;
      this.#leapAtS = undefined;
    }
    if (!(this.#status & STA.PLL) && status & STA.PLL) this.#updatedAtS = nowS;
    this.#status = (this.#status & STA.RONLY) | (status & ~STA.RONLY);
  }

  #updatePll(offset: number, nowS: number): void {
    const offsetNs = clamp(offset * (this.#status & STA.NANO ? 1 : 1000), -MAX_PHASE_NS, MAX_PHASE_NS);
    const intervalS = this.#status & STA.FREQHOLD ? 0 : nowS - this.#updatedAtS;
    const fll =
      intervalS > FLL_INTERVAL_S.forced || (intervalS >= FLL_INTERVAL_S.lowest && this.#status & STA.FLL);
    const pllPpb = (offsetNs * Math.min(intervalS, 2 ** (3 + this.#constant))) / 4 ** (4 + this.#constant);
    const fllPpb = fll ? offsetNs / (4 * intervalS) : 0;
    this.#status = fll ? this.#status | STA.MODE : this.#status & ~STA.MODE;
    this.#freq = clamp(this.#freq + (pllPpb + fllPpb) / scaledPpmToPpb(1), -MAX_FREQ, MAX_FREQ);
    this.#phaseNs = offsetNs;
    this.#updatedAtS = nowS;
  }
}
