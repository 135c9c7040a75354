import { useEffect, useState } from 'preact/hooks';
import { type ClockStatus, get, type LabTime } from './api.js';
import { History } from './history.js';

const POLL_MS = 250;

export interface LabView {
  /** Undefined until the service first answers. */
  readonly time?: LabTime;
  readonly clocks: readonly ClockStatus[];
  readonly history: History;
  /** The service has stopped answering, and the rest is what it said last. */
  readonly stale: boolean;
}

export function useLab(): LabView {
  const [view, setView] = useState<LabView>(() => ({ clocks: [], history: new History(), stale: false }));
  const { history } = view;
  useEffect(() => {
    let mounted = true;
    const poll = async (): Promise<void> => {
      try {
        const time = await get<LabTime>('v1/time');
        const clocks = await get<ClockStatus[]>('v1/clocks');
        history.add(Number(time.elapsedNs) / 1e9, clocks);
        setView({ time, clocks, history, stale: false });
      } catch {
        setView((last) => ({ ...last, stale: true }));
      }
      if (mounted) setTimeout(poll, POLL_MS);
    };
    void poll();
    return () => void (mounted = false);
  }, [history]);
  return view;
}
