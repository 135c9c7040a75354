import { nicsNamed } from '../../lab/capture.js';
import type { Nic } from '../../nic/nic.js';
import type { Cancel } from '../../sim/signal.js';
import { CaptureParams } from '../capture.js';
import type { Session } from '../rpc/session.js';
import { Empty } from '../schema.js';
import { action } from './call.js';

interface WireFrame {
  readonly nic: string;
  readonly direction: 'in' | 'out';
  /** True UTC as the first bit passed. */
  readonly timeNs: string;
  /** The same at every NIC that the packet passes. */
  readonly packet: number;
  readonly data: string;
}

/** The params of a `capture.frames` notification. */
export interface FrameBatch {
  readonly frames: readonly WireFrame[];
  /** How many were left out since the last notification, because the client was not reading. */
  readonly lost?: number;
}

const BATCH_FRAMES = 256;
const TASK = 'capture';

function subscribe({ outbox, service: { lab } }: Session, nics: readonly Nic[]): Cancel {
  let frames: WireFrame[] = [];
  let lost = 0;
  const send = (): void => {
    if (frames.length + lost === 0) return;
    outbox.notify('capture.frames', { frames, lost: lost || undefined } satisfies FrameBatch);
    [frames, lost] = [[], 0];
  };
  const cancels = nics.map(({ name: nic, tap }) =>
    tap.on(({ frame, direction }) => {
      if (outbox.congested) return void lost++;
      const timeNs = `${lab.sim.trueUtcNs}`;
      frames.push({ nic, direction, timeNs, packet: frame.id, data: frame.bytes.toString('base64') });
      if (frames.length >= BATCH_FRAMES) send();
      else outbox.batch(send);
    }),
  );
  cancels.push(outbox.drained.on(send));
  return () => {
    for (const cancel of cancels) cancel();
    send();
  };
}

export const CAPTURE_CALLS = {
  'capture.subscribe': action({
    summary: 'Get every frame from now on as capture.frames notifications',
    params: CaptureParams,
    call: ({ nic = [] }, session) => {
      const nics = nicsNamed(session.service.lab, [nic].flat());
      session.startTask(TASK, undefined, () => subscribe(session, nics));
    },
  }),

  'capture.unsubscribe': action({
    summary: 'End capture.subscribe',
    params: Empty,
    call: (_, session) => session.stopTask(TASK),
  }),
};
