import type { Scheduler, Timer } from './io.js';
import type { SteeredClock } from './steered-clock.js';

/** Software stamps are noisier, and so are averaged for longer. */
const TIME_CONSTANT_S = { hardware: 1, software: 4 };
/** Well inside the leader's time constant, so that the two loops in series do not ring. */
const COMPARE_EVERY_S = 0.25;

/** The clocks of one daemon. PTP steers the leader, and the others are kept on its time, as phc2sys would. */
export class ClockGroup {
  readonly #timer: Timer;

  /** `isTrusted` says whether the leader's time is worth passing on. */
  constructor(
    public leader: SteeredClock,
    readonly members: readonly SteeredClock[],
    scheduler: Scheduler,
    isTrusted: () => boolean,
  ) {
    this.#timer = scheduler.timer(() => {
      this.#timer.start(COMPARE_EVERY_S * 1e9);
      if (isTrusted()) for (const member of members) if (member !== this.leader) this.#compare(member);
    });
    if (members.length > 1) this.#timer.start(0);
  }

  /** The master has changed: every measurement so far was of another. */
  lead(clock: SteeredClock = this.leader): void {
    this.leader = clock;
    clock.servo.release();
  }

  /** Returns whether it stepped the leader. */
  synchronize(offsetNs: number, atNs: bigint): boolean {
    const { leader } = this;
    const stepped = leader.sample(offsetNs, atNs, TIME_CONSTANT_S[leader.local.timestamping]);
    if (stepped) for (const member of this.members) if (member !== leader) member.servo.release();
    return stepped;
  }

  stop(): void {
    this.#timer.stop();
    for (const member of this.members) member.servo.release();
  }

  #compare(member: SteeredClock): void {
    const leaderNs = this.leader.toDomain(this.leader.local.read());
    const memberNs = member.toDomain(member.local.read());
    if (leaderNs !== undefined && memberNs !== undefined)
      member.sample(Number(memberNs - leaderNs), leaderNs, COMPARE_EVERY_S);
  }
}
