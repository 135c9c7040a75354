import { useEffect, useState } from 'preact/hooks';
import type { ResultOf } from '../../../src/server/calls/index.js';

export type { ResultOf };

const TIMEOUT_MS = 5000;
const RETRY_MS = 1000;

/** The service answered, and said no. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** With a token, the cookie that the page came with lets these through. */
async function request<Result>(path: string, init: RequestInit): Promise<Result> {
  const response = await fetch(`v1/${path}`, init);
  const body = (await response.json()) as { error: { message: string } };
  if (!response.ok) throw new Refusal(response.status, body.error.message);
  return body as Result;
}

export function withQuery(
  path: string,
  params: Record<string, string | number | string[] | undefined>,
): string {
  const pairs = Object.entries(params).flatMap(([key, value = []]) =>
    [value].flat().map((one) => [key, `${one}`]),
  );
  return `${path}?${new URLSearchParams(pairs)}`;
}

/** Each makes one poll ask again at once. */
const pollers = new Set<() => void>();
const refresh = (): void => pollers.forEach((poll) => poll());
document.addEventListener('visibilitychange', refresh);

export interface Polled<Result> {
  /** The last answer, even if that was to an earlier path. */
  readonly value?: Result;
  /** Why the last request failed. */
  readonly error?: Error;
}

/** Asks again and again, one request at a time, while the page can be seen. An undefined path asks nothing. */
export function usePoll<Result>(path: string | undefined, everyMs: number): Polled<Result> {
  const [polled, setPolled] = useState<Polled<Result>>({});
  useEffect(() => {
    if (path === undefined) return;
    let timer: ReturnType<typeof setTimeout> | undefined;
    let latest = 0;
    const poll = async (): Promise<void> => {
      clearTimeout(timer);
      const turn = ++latest;
      const outcome = await request<Result>(path, { signal: AbortSignal.timeout(TIMEOUT_MS) }).then(
        (value) => ({ value, error: undefined }),
        (error: Error) => ({ error }),
      );
      if (turn !== latest) return;
      setPolled((last) => ({ ...last, ...outcome }));
      if (!document.hidden) timer = setTimeout(poll, outcome.error ? RETRY_MS : everyMs);
    };
    pollers.add(poll);
    void poll();
    return () => {
      pollers.delete(poll);
      clearTimeout(timer);
      latest++;
    };
  }, [path, everyMs]);
  return polled;
}

interface Action {
  /** Resolves to whether it worked. */
  readonly send: (method: 'POST' | 'DELETE', path: string, body?: object) => Promise<boolean>;
  readonly busy: boolean;
  /** Why the last one failed. */
  readonly problem: string | undefined;
}

/** Sends what the user asks for, and then brings the whole page up to date. */
export function useAction(): Action {
  const [state, setState] = useState<Omit<Action, 'send'>>({ busy: false, problem: undefined });
  const send: Action['send'] = async (method, path, body) => {
    setState({ busy: true, problem: undefined });
    const problem = await request(path, { method, body: body && JSON.stringify(body) }).then(
      () => undefined,
      (error) => (error instanceof Refusal ? error.message : 'The service is not answering.'),
    );
    setState({ busy: false, problem });
    refresh();
    return problem === undefined;
  };
  return { ...state, send };
}
